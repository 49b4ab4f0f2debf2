// A team of collector threads that run one job together.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "gc/base/sync.h"

namespace kelpie::gc {

class Workers {
 public:
  // `count` includes the thread that calls Run(). The others start at the first call.
  explicit Workers(unsigned count) : count_(count) {}
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  unsigned count() const { return count_; }

  // Runs `job(worker)` once for each worker, in parallel, and waits for all of them.
  void Run(const std::function<void(unsigned)>& job);

  // Shares out `job(index, worker)` for each index below `size`, lowest first.
  void ForEach(size_t size, const std::function<void(size_t, unsigned)>& job);

 private:
  void Serve(unsigned worker);

  const unsigned count_;
  const std::function<void(unsigned)>* job_ = nullptr;  // Null tells the helpers to end.
  std::atomic<uint64_t> round_ = 0;
  std::atomic<unsigned> busy_ = 0;
  Event started_;
  Event finished_;
  std::vector<std::unique_ptr<Task>> helpers_;
};

}  // namespace kelpie::gc

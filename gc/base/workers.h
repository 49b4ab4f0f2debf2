// A team of collector threads that run one job together.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include "gc/base/sync.h"

namespace kelpie::gc {

// Urgent work for which a long job stops, such as a young cycle during an old one.
struct Interlude {
  std::function<bool()> due = [] { return false; };  // Any worker may ask, every few microseconds.
  std::function<void()> run = {};                    // Called once they have all stopped.
};

class Workers : NonCopyable {
 public:
  // `count` includes the thread that calls Run(). The others start at the first call.
  // `concurrent` says that they run beside the program.
  explicit Workers(unsigned count, bool concurrent = false)
      : count_(count), concurrent_(concurrent) {}
  ~Workers();

  unsigned count() const { return count_; }

  // Runs `job(worker)` once for each worker, in parallel, and waits for all of them.
  void Run(const std::function<void(unsigned)>& job);

  // Shares out `job(index, worker)` for each index below `size`, lowest first.
  void ForEach(size_t size, const std::function<void(size_t, unsigned)>& job,
               const Interlude& interlude = {});

  // The same for jobs so small that they are shared out many at a time: calls `job(element)`.
  template <typename Elements, typename Job>
  void ForEachOf(const Elements& elements, Job job) {
    constexpr size_t kAtATime = 32;
    ForEach((elements.size() + kAtATime - 1) / kAtATime, [&](size_t group, unsigned) {
      const size_t end = std::min(elements.size(), (group + 1) * kAtATime);
      for (size_t index = group * kAtATime; index < end; ++index) job(elements[index]);
    });
  }

 private:
  void Serve(unsigned worker);

  const unsigned count_;
  const bool concurrent_;
  const std::function<void(unsigned)>* job_ = nullptr;  // Null tells the helpers to end.
  std::atomic<uint64_t> round_ = 0;
  std::atomic<unsigned> busy_ = 0;
  Event started_;
  Event finished_;
  std::vector<std::unique_ptr<Task>> helpers_;
};

}  // namespace kelpie::gc

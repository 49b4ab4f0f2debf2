#include "gc/base/workers.h"

#include <string>

namespace kelpie::gc {
namespace {

// Phases follow each other closely, and waking a sleeper takes about this long.
constexpr Event::Patience kBetweenJobs = {.spin = 50 * kMicrosecond};

}  // namespace

Workers::~Workers() {
  job_ = nullptr;
  round_.fetch_add(1);
  started_.Notify();
  helpers_.clear();
}

void Workers::Run(const std::function<void(unsigned)>& job) {
  for (auto worker = static_cast<unsigned>(helpers_.size()) + 1; worker < count_; ++worker) {
    helpers_.push_back(
        host().Spawn("gc worker " + std::to_string(worker), [this, worker] { Serve(worker); }));
  }
  job_ = &job;
  busy_.store(count_ - 1);
  round_.fetch_add(1);
  started_.Notify();
  job(0);
  finished_.Await([this] { return busy_.load() == 0; }, kBetweenJobs);
}

void Workers::ForEach(size_t size, const std::function<void(size_t, unsigned)>& job,
                      const Interlude& interlude) {
  if (size == 1) return job(0, 0);
  for (std::atomic<size_t> next = 0; next.load() < size;) {
    Run([&](unsigned worker) {
      for (size_t index = next++; index < size; index = next++) {
        job(index, worker);
        host().Step();
        if (interlude.due()) return;
      }
    });
    if (next.load() < size) interlude.run();
  }
}

void Workers::Serve(unsigned worker) {
  if (concurrent_) host().PreferPromptness();
  for (uint64_t served = 0;; ++served) {
    started_.Await([&] { return round_.load() != served; }, kBetweenJobs);
    if (job_ == nullptr) return;
    (*job_)(worker);
    if (busy_.fetch_sub(1) == 1) finished_.Notify();
  }
}

}  // namespace kelpie::gc

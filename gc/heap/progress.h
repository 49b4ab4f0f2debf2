// How far the collection under way has got, and the threads that are waiting for it to get further.
#pragma once

#include <algorithm>
#include <atomic>

#include "gc/base/host.h"
#include "gc/model/binding.h"
#include "gc/model/wait_list.h"

namespace kelpie::gc {

class Progress {
 public:
  // Threads are woken at each step only if the plan `frees_as_it_goes`.
  explicit Progress(bool frees_as_it_goes) : frees_as_it_goes_(frees_as_it_goes) {}

  // Parks `thread` until `done()`, which is tried again whenever memory may have been freed.
  void Await(Thread& thread, const std::function<bool()>& done) { waiters_.Await(thread, done); }
  void WakeWaiters() { waiters_.WakeAll(); }

  // The end of a phase, or of some work that has freed memory; and the end of the collection.
  void NoteStep() {
    ++steps_;
    if (frees_as_it_goes_) WakeWaiters();
  }
  void NoteEnd() {
    set_phase(nullptr);
    steps_last_time_.store(steps_.exchange(0));
  }
  // From zero to one, if it goes like the last.
  double share_done() const {
    return std::min(1.0, static_cast<double>(steps_.load() + 1) /
                             static_cast<double>(steps_last_time_.load() + 1));
  }

  // Null between collections. For crash reports.
  const char* phase() const { return phase_.load(); }
  void set_phase(const char* name) { phase_.store(name); }

  // For HeapOptions::hold_after: returns once a thread is waiting for the collector, or the heap is
  // closing.
  void Hold() {
    has_held_.store(true);
    while (!closing() && waiters_.empty()) host().SleepUntil(host().Now() + kMillisecond);
  }
  bool has_held() const { return has_held_.load(); }

  void Close() { closing_.store(true); }
  bool closing() const { return closing_.load(); }

 private:
  const bool frees_as_it_goes_;
  WaitList waiters_;
  std::atomic<uint64_t> steps_ = 0;
  std::atomic<uint64_t> steps_last_time_ = 0;
  std::atomic<const char*> phase_ = nullptr;
  std::atomic<bool> has_held_ = false;
  std::atomic<bool> closing_ = false;
};

}  // namespace kelpie::gc

// The program's threads, and lazy work on their stacks.
//
// A concurrent plan does not visit stacks in a pause. It calls Invalidate(), which takes constant
// time and begins a new epoch. Each stack is then refreshed, by Plan::RefreshStack(), before its
// thread next runs: by the thread itself, or by the collector if that gets there first.
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "gc/base/sync.h"
#include "gc/binding.h"

namespace kelpie::gc {

class Stacks {
 public:
  // Brings a stack up to date, given the epoch at which it last was.
  using Refresher = std::function<void(Thread&, uint64_t since)>;

  explicit Stacks(Refresher refresher) : refresher_(std::move(refresher)) {}

  // Called by a running thread, whose references the new thread may share; or before any
  // collection.
  void Add(Thread& thread);

  // Called by the thread itself, while running.
  void Remove(Thread& thread);

  // A thread claims its stack to run. TryClaim() fails while the collector is working on it.
  static bool TryClaim(Thread& thread);
  static void Unclaim(Thread& thread);

  uint64_t epoch() const { return epoch_.load(); }
  bool IsStale(const Thread& thread) const { return thread.epoch_.load() != epoch(); }

  // The caller holds the stack.
  void Refresh(Thread& thread);

  // Called while no mutator can run unaware of it: in a pause or a collector's transaction.
  // Relaxed, as either of those orders it.
  void Invalidate() { epoch_.store(epoch() + 1, std::memory_order_relaxed); }

  // Returns when no stack is stale. Runs beside mutators.
  void RefreshAll();

  // Only in a pause.
  const std::vector<Thread*>& threads() const { return threads_; }

 private:
  // Returns false if the thread at `index` is busy refreshing itself.
  bool TryRefresh(size_t index);

  Refresher refresher_;
  SpinLock lock_;
  std::vector<Thread*> threads_;
  alignas(kCacheLine) std::atomic<uint64_t> epoch_ = 0;
};

}  // namespace kelpie::gc

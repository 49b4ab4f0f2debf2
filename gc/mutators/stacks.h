// The program's threads, and lazy work on their stacks.
//
// A concurrent plan need not visit stacks in a pause. It calls Invalidate(), which takes constant
// time and begins a new epoch. Each frame is then refreshed, by Plan::RefreshRoots(), before its
// thread next uses it: by the thread itself, or by the collector if that gets there first.
//
//   top   | refreshed before the thread runs again: a few frames
//         +-- watermark: returning through here refreshes a few more, and moves it down
//         | segments, each refreshed at some epoch. The thread cannot touch them, so the collector
//         | works through them while it runs
//
// So the time for which a thread is held grows neither with its depth nor with the other threads.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <vector>

#include "gc/base/contracts.h"
#include "gc/base/sync.h"
#include "gc/base/workers.h"
#include "gc/model/binding.h"

namespace kelpie::gc {

class Stacks {
 public:
  // Brings some roots up to date, given the epoch at which they last were.
  using Refresher = std::function<void(std::span<const Slot>, uint64_t since)>;

  Stacks(Refresher refresher, const Contracts& contracts)
      : refresher_(std::move(refresher)), contracts_(contracts) {}

  // `creator` is the running thread that calls this, whose references the new one may share. It may
  // be null if there are none.
  void Add(Thread& thread, const Thread* creator);
  // Called by the thread itself, while running.
  void Remove(Thread& thread);

  // A thread claims its stack to run. TryClaim() fails while the collector is working on its top.
  static bool TryClaim(Thread& thread);
  static void Unclaim(Thread& thread);

  uint64_t epoch() const { return epoch_.load(); }
  bool IsStale(const Thread& thread) const { return thread.epoch_.load() != epoch(); }
  // Refreshes the top frames. The caller has claimed the stack.
  void Refresh(Thread& thread);
  // Called by a thread that is about to use the frame below its watermark. Returns whether there
  // was work to do.
  bool CrossWatermark(Thread& thread);
  // Keeps a thread's watermark still, for walking its stack from another thread.
  static std::unique_lock<SpinLock> HoldWatermark(Thread& thread);

  // Call it in a pause or a collector's transaction, either of which orders the store. Or, if no
  // stack is stale, call it beside mutators and follow it with a checkpoint.
  void Invalidate() { Invalidate(epoch() + 1); }
  // The same for a brief pause, where it may be done twice. `next` is epoch() + 1, from beforehand.
  void Invalidate(uint64_t next) { epoch_.store(next, std::memory_order_release); }

  // Returns when no frame of any stack is stale. Runs beside mutators.
  void RefreshAll();
  void RefreshAll(Workers& workers);

  // Only in a pause.
  const std::vector<Thread*>& threads() const {
    contracts_.RequirePause("Stacks::threads()");
    return threads_;
  }

 private:
  static StackPlace TopOf(std::span<const Thread::Segment> segments);
  // Refreshes a few frames, which are as of `since`, and returns the place after them.
  StackPlace RefreshFrames(Thread& thread, StackPlace from, Address end, uint64_t since);
  size_t count();
  void RefreshWhole(size_t index);
  // Does a bounded piece of work on the thread at `index`, or waits a moment. Returns false if
  // there is more.
  bool Advance(size_t index, unsigned& waits);
  bool AdvanceBelowWatermark(Thread& thread);

  Refresher refresher_;
  const Contracts& contracts_;
  SpinLock lock_;
  std::vector<Thread*> threads_;
  alignas(kCacheLine) std::atomic<uint64_t> epoch_ = 0;
};

}  // namespace kelpie::gc

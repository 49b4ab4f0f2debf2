// Lets the program's threads into the heap and out again, and brings each up to date as it passes:
// its barrier words, its buffers and its stack.
#pragma once

#include <array>

#include "gc/heap/plan.h"
#include "gc/heap/services.h"
#include "gc/mutators/protocol.h"

namespace kelpie::gc {

class Gate : protected Services {
 public:
  // Mutators are never removed.
  void AddMutator(Mutator& mutator);
  // See Stacks::Add() and Remove().
  void AddThread(Thread& thread, const Thread* creator) { stacks_.Add(thread, creator); }
  void RemoveThread(Thread& thread) { stacks_.Remove(thread); }

  // A thread may touch the heap only between Resume() and Suspend(), and must then poll often.
  // While it is suspended its stack must be walkable, and any object may move.
  void Resume(Thread& thread, Mutator& mutator);
  void Suspend(Thread& thread);

  // To be called when a poll finds Mutator::poll_armed(). Any object may move. If this returns
  // true, the caller must go on in a transaction: see gc/mutators/protocol.h.
  bool Yieldpoint(Thread& thread);
  // See Thread::SetWatermark(). No object moves meanwhile.
  void CrossWatermark(Thread& thread);

  // Makes every running thread take a yieldpoint soon.
  void ArmPolls();

  // Whether anything runs in transactions; and for compiled code, the address of the counter that a
  // mutator's transaction reads, or zero if mutators have none.
  bool has_transactions() const { return transactions_.available(); }
  Address attempt_counter() const {
    return attempts_ != nullptr ? attempts_->counter_address() : 0;
  }
  // On each way from compiled code into the runtime, which may have committed a transaction.
  void NoteLeavingCompiledCode(Mutator& mutator) {
    if (mutator.transaction.open && !Protocol::Covers(mutator)) [[unlikely]] {
      attempts_->NoteCommit(mutator);
    }
  }

  // Counts the time from `start` until now, which it returns, as a pause that `thread` has had.
  Nanos RecordPause(Thread& thread, const char* what, Nanos start);

 protected:
  Gate(Binding& binding, HeapOptions options);

  // Begins an era, and takes back every allocation buffer, at a checkpoint.
  void BeginEra(Collection& collection, bool born_marked);
  void RetireBuffers(Mutator& mutator);
  void Abandon(size_t buffer) { abandoned_at_[buffer].store(stacks_.epoch()); }
  void RequireOutsideBarrier(const Thread& thread) const {
    arena_.contracts().Require(
        !thread.mutator().in_barrier,
        "a barrier must not allocate, suspend its thread or take a yieldpoint");
  }

  std::array<std::atomic<uint64_t>, kBarrierWords> barrier_words_{};
  Protocol* attempts_ = nullptr;  // Null unless mutators use transactions.

 private:
  friend class Driver;
  friend class Enqueuer;

  // Puts a thread on a mutator, with the latest barrier words, but does not let it run.
  void Seat(Thread& thread, Mutator& mutator);
  // Whatever Resume() has to wait for, or do, before the thread may run.
  void Admit(Thread& thread, bool entered, bool claimed);
  static void DisarmPoll(Mutator& mutator);
  // Gives a thread's mutator the latest barrier words, and drops the buffers that it must.
  void CatchUp(Thread& thread);
  void DropAbandonedBuffers(Mutator& mutator);

  std::array<std::atomic<uint64_t>, kMaxSpaces + 1> abandoned_at_{};
};

// Suspends a thread for a scope in which it keeps its mutator but does not touch the heap.
class Suspension : NonCopyable {
 public:
  Suspension(Gate& heap, Thread& thread) : heap_(heap), thread_(thread) { heap.Suspend(thread); }
  ~Suspension() { heap_.Resume(thread_, thread_.mutator()); }

 private:
  Gate& heap_;
  Thread& thread_;
};

// Lets a thread run for a scope inside a Suspension.
class Resumption : NonCopyable {
 public:
  Resumption(Gate& heap, Thread& thread) : heap_(heap), thread_(thread) {
    heap.Resume(thread, thread.mutator());
  }
  ~Resumption() { heap_.Suspend(thread_); }

 private:
  Gate& heap_;
  Thread& thread_;
};

// Adds to the bytes allocated; or takes some back, as the sum wraps.
inline void CountAllocated(Stats& stats, Mutator& mutator, uint64_t bytes) {
  stats.bytes_allocated += bytes;
  mutator.bytes_counted += bytes;
}

// Takes back what is left of a buffer. The mutator is the caller's, or has been stopped.
void RetireBuffer(Stats& stats, Mutator& mutator, BufferedSpace& space);

}  // namespace kelpie::gc

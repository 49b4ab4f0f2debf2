// The heap as a language runtime sees it: it runs threads, allocates, and asks how things stand. It
// has no way to the spaces, the collector's threads or anything else that plans are built from.
#pragma once

#include "gc/heap/services.h"

namespace kelpie::gc {

// What can be reached, weakly or strongly, at a moment when nothing runs or moves.
struct Census {
  // One object may have two addresses. This gives the one that is in `objects`.
  Ref Canonical(Ref object) const { return Ref(object.address() & ~mirror_bit); }

  std::span<Thread* const> threads;
  Address mirror_bit = 0;
  std::vector<Ref> objects;  // The immortal ones first,
  size_t immortals = 0;      // and how many those are.
};

class RuntimeHeap : protected Services {
 public:
  using Services::meter;
  using Services::options;
  using Services::plan;
  using Services::plan_info;
  using Services::stats;

  // ---- Threads. ----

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
  Address attempt_counter() const { return protocol_.enabled() ? protocol_.counter_address() : 0; }
  // See Protocol::NoteLeaving().
  void NoteLeavingCompiledCode(Mutator& mutator) { protocol_.NoteLeaving(mutator); }

  // ---- Objects and collections. ----

  // See Allocator::Allocate().
  Ref Allocate(Thread& thread, const Shape& shape, uint32_t length, Placement placement) {
    RequireOutsideBarrier(thread);
    return allocator_.Allocate(thread, shape, length, placement);
  }

  Ref AllocatePinned(Thread& thread, const Shape& shape, uint32_t length) {
    return allocator_.AllocatePinned(thread, shape, length);
  }

  // Both ask for a whole collection that begins after the call. The first waits for it; the second
  // does so only if the plan is not concurrent.
  void Collect(Thread& thread);
  void StartCollection(Thread& thread);
  // For memory of the runtime's own that only a whole collection can free. It does not wait.
  void RequestForRuntime() { driver_.Request(Cause::kRuntime, /*whole=*/true); }

  // Null if `object` is in no space, which means that it is not an object.
  const Space* SpaceOf(Ref object) const;

  // Stops every mutator for good, and completes the statistics. The caller is not a running thread.
  void Freeze();

  // Counts the time from `start` until now, which it returns, as a pause that `thread` has had.
  Nanos RecordPause(Thread& thread, const char* what, Nanos start);

  // ---- How things stand. ----

  History::Use use() const { return History::UseOf(arena_); }
  History& history() { return driver_.history(); }
  // For people: its size, its spaces, and any collection that is under way.
  std::string Describe() const;

  // Parks `thread` while `inspect` runs, as for Driver::Inspect().
  void TakeCensus(Thread& thread, const std::function<void(const Census&)>& inspect);

 protected:
  using Services::Services;

  void RetireBuffers(Mutator& mutator);
  void Abandon(size_t buffer) { abandoned_at_[buffer].store(stacks_.epoch()); }
  std::array<std::atomic<uint64_t>, kBarrierWords> barrier_words_{};

 private:
  friend class Enqueuer;

  // Puts a thread on a mutator, with the latest barrier words, but does not let it run.
  void Seat(Thread& thread, Mutator& mutator);
  // Whatever Resume() has to wait for, or do, before the thread may run.
  void Admit(Thread& thread, bool entered, bool claimed);
  void RequireOutsideBarrier(const Thread& thread) const {
    arena_.contracts().Require(
        !thread.mutator().in_barrier,
        "a barrier must not allocate, suspend its thread or take a yieldpoint");
  }
  static void DisarmPoll(Mutator& mutator);
  // Gives a thread's mutator the latest barrier words, and drops the buffers that it must.
  void CatchUp(Thread& thread);
  void DropAbandonedBuffers(Mutator& mutator);

  std::array<std::atomic<uint64_t>, kMaxSpaces + 1> abandoned_at_{};
};

// Suspends a thread for a scope in which it keeps its mutator but does not touch the heap.
class Suspension {
 public:
  Suspension(RuntimeHeap& heap, Thread& thread) : heap_(heap), thread_(thread) {
    heap.Suspend(thread);
  }
  Suspension(const Suspension&) = delete;
  Suspension& operator=(const Suspension&) = delete;
  ~Suspension() { heap_.Resume(thread_, thread_.mutator()); }

 private:
  RuntimeHeap& heap_;
  Thread& thread_;
};

// Lets a thread run for a scope inside a Suspension.
class Resumption {
 public:
  Resumption(RuntimeHeap& heap, Thread& thread) : heap_(heap), thread_(thread) {
    heap.Resume(thread, thread.mutator());
  }
  Resumption(const Resumption&) = delete;
  Resumption& operator=(const Resumption&) = delete;
  ~Resumption() { heap_.Suspend(thread_); }

 private:
  RuntimeHeap& heap_;
  Thread& thread_;
};

}  // namespace kelpie::gc

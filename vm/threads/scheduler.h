// Runs threads, which are fibers, on a few carriers, which are threads of the host.
//
// There is one RunQueue. A thread gives up its carrier when it parks, or at a yieldpoint once it
// has had its turn and others are waiting. A thread in a system call keeps its carrier; if the call
// lasts, the right to run Java code passes to a spare one.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <set>
#include <vector>

#include "gc/heap/runtime_heap.h"
#include "vm/threads/carrier.h"
#include "vm/threads/fiber.h"
#include "vm/threads/run_queue.h"
#include "vm/threads/stack_pool.h"

namespace kelpie::vm {

class Scheduler {
 public:
  // Stack below a thread's limit, for the runtime: compiling, and making a StackOverflowError.
  static constexpr size_t kReservedStack = 320 * gc::kKiB;

  // As many threads run at once as there are `carriers`; or if that is zero, processors.
  Scheduler(gc::RuntimeHeap& heap, unsigned carriers);

  // Makes a thread that will run `body` once Start() is called. `creator` is the running thread
  // that calls this, or null for the first. It calls `make` unless one has ended. Throws
  // std::bad_alloc if there is no stack.
  Fiber& Create(const Fiber* creator, size_t stack_bytes,
                const std::function<std::unique_ptr<Fiber>(uint32_t id)>& make,
                std::function<void(Fiber&)> body);
  void Start(Fiber& thread);

  // Like gc::Thread's, with a deadline.
  void Park(Fiber& thread, gc::Nanos deadline);
  void Unpark(Fiber& thread);

  // Lets the threads that are waiting run first.
  void Yield(Fiber& thread);

  // Called at each yieldpoint.
  void YieldIfDue(Fiber& thread);

  // Runs a call that may block, with the thread suspended. It must not throw.
  void Block(Fiber& thread, const std::function<void()>& call);

  // While there are such writes, and unless the user has chosen, more threads may run at once.
  void NoteSocketWrite() {
    if (!wrote_.load()) wrote_.store(true);
  }

  // What `thread` has used since it started. If it is running, and is not the caller, its bytes may
  // be too high by the unused parts of its buffers.
  gc::Nanos CpuTimeOf(Fiber& thread);
  uint64_t BytesAllocatedBy(Fiber& thread, const Fiber& caller);

 private:
  // A turn lasts between one and two of these.
  static constexpr gc::Nanos kTick = 1 * gc::kMillisecond;

  static Carrier& CarrierOf(Fiber& thread) { return static_cast<Carrier&>(thread.mutator()); }

  void Leave(Fiber& thread, Fiber::State reason);
  void Serve(Carrier& carrier);
  Fiber& Take(Carrier& carrier);
  void Settle(Fiber& thread, Carrier& carrier, uint64_t bytes_allocated);

  // In timekeeper.cc.
  void KeepTime();
  void Tick();
  void ShareOutSpares(gc::Nanos now);
  void AddCarrier();
  void MakeRoomForSleeper();

  // These need the lock, and a call to Rouse() once it has been released.
  void Enqueue(Fiber& thread, bool last = false);
  void Wake(Fiber& thread);
  void NoteWork() { has_work_.store(free_seats_ > 0 && !queue_.empty()); }
  void Rouse();

  gc::RuntimeHeap& heap_;

  StackPool stacks_;
  gc::SpinLock lock_;
  RunQueue queue_;
  std::set<std::pair<gc::Nanos, uint32_t>> sleepers_;  // Deadline, and thread id.
  std::vector<std::unique_ptr<Fiber>> threads_;
  std::vector<Fiber*> ended_;
  int free_seats_;  // How many more threads may run at once. It may be negative.
  int idle_carriers_ = 0;
  bool ticking_ = false;
  gc::Nanos alarm_ = gc::kForever;  // When the timekeeper will next look.
  // For ShareOutSpares().
  const bool may_have_spares_;
  std::atomic<bool> wrote_ = false;
  bool is_measuring_ = false;
  gc::Nanos measured_at_ = 0;
  gc::Nanos measured_cpu_ = 0;
  int spare_seats_ = 0;

  std::atomic<bool> has_work_ = false;
  std::atomic<bool> needs_timekeeper_ = false;

  gc::Event work_;
  gc::Event timekeeper_event_;
  std::deque<Carrier> carriers_;  // The timekeeper's.
  std::unique_ptr<gc::Task> timekeeper_;
};

}  // namespace kelpie::vm

// Runs threads, which are fibers, on a few carriers, which are threads of the host.
//
// There is one RunQueue. A thread gives up its carrier when it parks, or at a yieldpoint once it
// has had its turn and others are waiting. A thread in a system call keeps its carrier; if the call
// lasts, the right to run Java code passes to a spare one.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "gc/heap/runtime_heap.h"
#include "vm/runtime/run_queue.h"
#include "vm/runtime/thread.h"

namespace kelpie::vm {

class Scheduler {
 public:
  // Stack below a thread's limit, for the runtime: compiling, and making a StackOverflowError.
  static constexpr size_t kReservedStack = 320 * gc::kKiB;

  // As many threads run at once as there are `carriers`; or if that is zero, processors.
  Scheduler(Vm& vm, gc::RuntimeHeap& heap, unsigned carriers);

  // Makes a thread that will run `body` once Start() is called. `creator` is the running thread
  // that calls this, or null for the first. Throws std::bad_alloc if there is no stack for it.
  Thread& Create(const Thread* creator, size_t stack_bytes, std::function<void(Thread&)> body);
  void Start(Thread& thread);

  // Like gc::Thread's, with a deadline.
  void Park(Thread& thread, gc::Nanos deadline);
  void Unpark(Thread& thread);

  // Lets the threads that are waiting run first.
  void Yield(Thread& thread);

  // Called at each yieldpoint.
  void YieldIfDue(Thread& thread);

  // Runs a call that may block, with the thread suspended. It must not throw.
  void Block(Thread& thread, const std::function<void()>& call);

  // A write to a socket wakes its reader, which may take the writer's processor and leave another
  // idle. So while there are such writes, and unless the user has chosen, more threads run at once.
  void NoteSocketWrite() {
    if (!wrote_.load()) wrote_.store(true);
  }

  // What `thread` has used since it started. If it is running, and is not the caller, its bytes may
  // be too high by the unused parts of its buffers.
  gc::Nanos CpuTimeOf(Thread& thread);
  uint64_t BytesAllocatedBy(Thread& thread, const Thread& caller);

  // The thread that the calling OS thread last ran, or null. For crash reports.
  static Thread* LastRunHere();

 private:
  struct Carrier : jit::Context {
    enum class Call : uint8_t { kNone, kBlocking, kDisplaced };

    std::atomic<Call> call = Call::kNone;
    std::atomic<bool> preempted = false;
    std::atomic<uint64_t> progress = 0;  // Counts the threads that it has taken.
    uint64_t progress_at_tick = 0;
    std::atomic<gc::Nanos> turn_began = gc::kForever;  // Or that, while it has no thread.
    std::unique_ptr<gc::Task> task;

    clockid_t clock = 0;          // Of its processor time,
    gc::Nanos clock_read_at = 0;  // which takes a system call to read.
    gc::Nanos cpu_charged = 0;    // How much of that time threads have been given,
    gc::Nanos charged_at = 0;     // and when they last were.
    uint64_t bytes_charged = 0;   // Likewise, of what has been allocated on it.
  };

  static Carrier& CarrierOf(Thread& thread) { return static_cast<Carrier&>(thread.mutator()); }

  std::unique_ptr<gc::FiberStack> TakeStack(size_t bytes);
  void Leave(Thread& thread, Thread::State reason);
  void Serve(Carrier& carrier);
  Thread& Take(Carrier& carrier);
  void Settle(Thread& thread, Carrier& carrier, uint64_t bytes_allocated);
  static void Charge(Thread& thread, Carrier& carrier, gc::Nanos now, std::optional<gc::Nanos> cpu);

  // The timekeeper wakes sleepers, ends turns, and makes carriers.
  void KeepTime();
  void Tick();
  void AddCarrier();
  void MakeRoomForSleeper();

  // These need the lock, and a call to Rouse() once it has been released.
  void Enqueue(Thread& thread, bool last = false);
  void Wake(Thread& thread);
  void NoteWork() { has_work_.store(free_seats_ > 0 && !queue_.empty()); }
  void Rouse();

  Vm& vm_;
  gc::RuntimeHeap& heap_;

  gc::SpinLock lock_;
  RunQueue queue_;
  std::set<std::pair<gc::Nanos, uint32_t>> sleepers_;  // Deadline, and thread id.
  std::deque<Thread> threads_;
  std::vector<Thread*> ended_;
  std::vector<std::unique_ptr<gc::FiberStack>> spare_stacks_;
  int free_seats_;         // How many more threads may run at once. It may be negative.
  const int spare_seats_;  // For NoteSocketWrite().
  bool spares_in_use_ = false;
  std::atomic<bool> wrote_ = false;  // Since the last tick.
  int idle_carriers_ = 0;
  bool ticking_ = false;
  gc::Nanos alarm_ = gc::kForever;  // When the timekeeper will next look.
  std::atomic<bool> has_work_ = false;
  std::atomic<bool> needs_timekeeper_ = false;

  gc::Event work_;
  gc::Event timekeeper_event_;
  std::deque<Carrier> carriers_;  // The timekeeper's.
  std::unique_ptr<gc::Task> timekeeper_;
};

}  // namespace kelpie::vm

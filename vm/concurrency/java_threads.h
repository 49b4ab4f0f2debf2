// java.lang.Thread's side of threads: starting and ending, status, interrupts, and who is still
// alive.
#pragma once

#include <functional>
#include <map>

#include "gc/model/wait_list.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

// What Thread.getState() reports, for a scope. The values are JVMTI's.
class ThreadStatus : gc::NonCopyable {
 public:
  static constexpr int32_t kTerminated = 0x2;
  static constexpr int32_t kRunnable = 0x5;
  static constexpr int32_t kWaiting = 0x91;
  static constexpr int32_t kTimedWaiting = 0xA1;
  static constexpr int32_t kBlocked = 0x401;

  static int32_t WaitingUntil(gc::Nanos deadline) {
    return deadline == gc::kForever ? kWaiting : kTimedWaiting;
  }

  ThreadStatus(Thread& t, int32_t status);
  ~ThreadStatus();

 private:
  Thread& t_;
};

// Fields of java.lang.Thread. The first is the object whose monitor it is entering or waiting in.
inline constinit KnownField<Ref> thread_awaited("vmAwaited");
inline constinit KnownField<int32_t> thread_status("threadStatus");
inline constinit KnownField<int32_t> thread_priority("priority");
inline constinit KnownField<bool> thread_daemon("daemon");
inline constinit KnownField<Ref> thread_name("name");
inline constinit KnownField<int64_t> thread_id("tid");

// Null unless the thread has started and not yet ended.
Thread* ThreadOf(Thread& t, Ref java_thread);

bool IsInterrupted(Thread& t);

// Clears the interrupt, and throws InterruptedException.
[[noreturn]] void ThrowInterrupted(Thread& t, const char* message);

// The time `amount` times `unit` from now, or never if that is too far off.
gc::Nanos DeadlineAfter(int64_t amount, gc::Nanos unit);

class JavaThreads {
 public:
  using Body = std::function<void(Thread&)>;

  // Makes a new Java thread of the one that is running.
  void Adopt(Thread& t, const char* label, Handle group);

  // Runs `body` in a new thread. What it throws goes to the uncaught exception handler.
  void Start(Thread& t, Handle java_thread, Body body);

  // The same, in a daemon thread of the VM's own.
  void StartDaemon(Thread& t, const char* name, Body body);

  // Runs `body`, and then ends the Java thread. Returns false if it threw.
  bool RunAndEnd(Thread& t, const Body& body);

  // Parks until only daemons are alive.
  void AwaitLastUserThread(Thread& t);

  // An array of the threads that are alive.
  Ref Snapshot(Thread& t);
  // One of those, by its Thread::id() or by its getId(). Null if there is none.
  Ref WithFiber(Thread& t, uint32_t id);
  Ref WithId(Thread& t, int64_t id);

  struct Counts {
    int32_t alive;
    int32_t daemons;
    int32_t peak;
    int64_t started;
  };
  Counts counts();
  void ResetPeak();

  Cell main_group;  // Made while booting.

 private:
  Cell TakeCell(Thread& t);

  // Makes `thread` the one that runs `java_thread`.
  void Register(Thread& t, Thread& thread, Handle java_thread, Cell cell);
  void NoteId(Thread& t, Handle java_thread, const Thread& thread);

  gc::SpinLock lock_;
  std::map<uint32_t, Cell> cells_;      // By thread id. Each holds a Thread that is alive.
  std::map<int64_t, uint32_t> fibers_;  // By getId().
  int32_t peak_ = 0;
  int64_t started_ = 0;
  std::vector<Cell> spare_cells_;
  std::atomic<int> user_threads_ = 0;
  gc::WaitList ended_;
};

}  // namespace kelpie::vm

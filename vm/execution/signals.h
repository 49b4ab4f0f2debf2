// Passes signals such as Ctrl-C's to the handlers that Java code has registered.
#pragma once

#include <sys/types.h>

#include <atomic>

#include "gc/model/wait_list.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

class Signals {
 public:
  // The signal handler notifies `arrival`, whose waiter is to call Deliver().
  explicit Signals(gc::Event& arrival) : arrival_(arrival) {}

  // Sets the dispositions and the mask that a JVM needs, whatever the process inherited. Call it
  // before any thread starts. SIGQUIT is answered, with the state of the threads and the heap, once
  // the thread that runs the handlers has been started.
  static void TakeOver();
  void Start(Thread& t);

  // As jdk.internal.misc.Signal.handle0: 0 is the default action, 1 ignores, 2 is Java's handler,
  // and 3 is the VM's own. Returns the previous one, or -1 if the signal cannot be handled.
  static int64_t SetHandler(int signal, int64_t handler);

  // Makes the system call that a thread of the system is in, if any, fail with EINTR.
  static void InterruptCall(pid_t system_thread);

  static bool arrived() { return arrived_.load() != 0; }
  void Deliver();

 private:
  static void OnSignal(int signal);

  gc::Event& arrival_;
  static inline std::atomic<uint64_t> arrived_ = 0;  // Both are sets of signal numbers.
  std::atomic<uint64_t> delivered_ = 0;
  gc::WaitList dispatcher_;
};

}  // namespace kelpie::vm

// Passes signals such as Ctrl-C's to the handlers that Java code has registered.
#pragma once

#include <atomic>

#include "gc/wait_list.h"
#include "vm/runtime/thread.h"

namespace kelpie::vm {

class Signals {
 public:
  // The signal handler notifies `arrival`, whose waiter is to call Deliver().
  explicit Signals(gc::Event& arrival) : arrival_(arrival) {}

  // Starts the thread that runs the handlers.
  void Start(Thread& t, Handle group);

  // As jdk.internal.misc.Signal.handle0: 0 is the default action, 1 ignores, and 2 is Java's
  // handler. Returns the previous one, or -1 if the signal cannot be handled.
  int64_t SetHandler(int signal, int64_t handler);

  bool arrived() const { return arrived_.load() != 0; }
  void Deliver();

 private:
  static void OnSignal(int signal);

  gc::Event& arrival_;
  std::atomic<uint64_t> arrived_ = 0;  // Both are sets of signal numbers.
  std::atomic<uint64_t> delivered_ = 0;
  gc::WaitList dispatcher_;
};

}  // namespace kelpie::vm

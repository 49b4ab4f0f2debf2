// Has hot methods optimised, on a thread of its own, while the program goes on in quick code.
#pragma once

#include <deque>
#include <memory>

#include "gc/base/sync.h"
#include "vm/runtime/thread.h"

namespace kelpie::vm {

class Optimising {
 public:
  explicit Optimising(Vm& vm);

  // For a method that `t` is in, or a stand-in for that. Returns whether it has optimised code.
  bool Request(Thread& t, Method& method);

  // Does it now, on the calling thread, which is running.
  static void Optimise(Thread& t, Method& method);

 private:
  void Serve();
  Method& Next();
  void Finish(Method& method);

  Thread thread_;  // It runs no Java code, and has a mutator to itself.
  jit::Context context_;
  std::deque<Method*> queue_;  // Guarded by the thread's `groups_lock`.
  std::atomic<bool> has_work_ = false;
  std::atomic<bool> started_ = false;
  gc::Event work_;
  std::unique_ptr<gc::Task> task_;
};

}  // namespace kelpie::vm

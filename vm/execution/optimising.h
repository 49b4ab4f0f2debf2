// Decides which thread compiles. Hot methods are optimised on a thread of their own, while the
// program goes on in quick code.
#pragma once

#include <deque>
#include <memory>

#include "gc/base/sync.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

class Optimising {
 public:
  explicit Optimising(Vm& vm);

  // For a method that `t` is in, or a stand-in for that. Returns whether it has optimised code
  // that `t` has room on its stack to call.
  bool Request(Thread& t, Method& method);

  // Gives a method its first code, on the calling thread, which is running.
  void Compile(Thread& t, Method& method);

  // Returns how many there have been.
  uint64_t CountTrap() { return ++traps_; }

 private:
  void Run(Thread& t, Method& method, bool optimise);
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
  std::atomic<uint64_t>& waited_us_;
  std::atomic<uint64_t>& background_us_;
  std::atomic<uint64_t>& traps_;
};

}  // namespace kelpie::vm

// What the scheduler knows of a thread: a stack that carriers take turns to run.
#pragma once

#include <memory>

#include "gc/base/fiber_stack.h"
#include "gc/model/binding.h"
#include "jit/abi.h"

namespace kelpie::vm {

class Scheduler;

// Fibers are reused and never freed, so a stale pointer to one can do no worse than wake it.
class Fiber : public gc::Thread {
 public:
  Fiber(Scheduler& scheduler, uint32_t id) : scheduler_(scheduler), id_(id) {}

  void Park() override;
  void Unpark() override;

  uint32_t id() const { return id_; }  // From one.
  jit::Context& context() const { return static_cast<jit::Context&>(mutator()); }

 private:
  friend class Scheduler;

  enum class State : uint8_t { kRunning, kParked, kQueued, kYielding, kEnded };

  // Tells compiled code what it needs to know of this fiber, which is about to run.
  virtual void Board(jit::Context& carrier) = 0;

  Scheduler& scheduler_;
  const uint32_t id_;
  std::unique_ptr<gc::FiberStack> stack_;
  boost::context::fiber fiber_;    // While it is not running.
  boost::context::fiber carrier_;  // While it is.
  State leaving_for_ = State::kEnded;

  // Guarded by the scheduler's lock.
  State state_ = State::kEnded;
  bool woken_ = false;
  gc::Nanos deadline_ = gc::kForever;
  gc::Nanos served_ = 0;  // See RunQueue.
  gc::Mutator* running_on_ = nullptr;
  gc::Nanos cpu_time_ = 0;  // Both leave out what its carrier has yet to charge it.
  uint64_t bytes_allocated_ = 0;
};

}  // namespace kelpie::vm

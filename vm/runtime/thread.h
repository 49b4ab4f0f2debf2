// A Java thread: a fiber, and the roots that it holds.
#pragma once

#include <atomic>
#include <boost/core/noncopyable.hpp>
#include <csetjmp>
#include <functional>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "gc/base/fiber_stack.h"
#include "gc/model/binding.h"
#include "jit/abi.h"
#include "vm/runtime/vm.h"

namespace kelpie::vm {

using gc::Ref;

class Local;
struct FramesRequest;
struct OpenBlock;

// Threads are reused and never freed, so a stale pointer to one can do no worse than wake it.
class Thread final : public gc::Thread {
 public:
  Thread(Vm& vm, uint32_t id) : vm_(vm), id_(id), hash_state(id * 0x9E3779B9U) {}

  gc::StackPlace VisitFrames(gc::StackPlace from, gc::Address end, unsigned count,
                             const gc::RootVisitor& visit) override;
  void SetWatermark(gc::StackPlace place) override;
  void Park() override;
  void Unpark() override;
  std::string name() const override { return label; }
  std::string Whereabouts() override;

  Vm& vm() const { return vm_; }
  uint32_t id() const { return id_; }  // From one.
  jit::Context& context() const { return static_cast<jit::Context&>(mutator()); }

  // For long loops in C++: lets a pause happen, so any object may move.
  void Poll();
  // Runs `work`, which does not touch the heap and takes time in proportion to `bytes`. If those
  // are many the thread is suspended meanwhile, so any object may move.
  void Aside(size_t bytes, const std::function<void()>& work);

 private:
  Vm& vm_;
  const uint32_t id_;

 public:
  // Only the thread itself uses these, or a collector that holds its stack.
  Ref java_thread;
  Ref exception;                        // In flight: see exceptions.h.
  jit::ExitFrame* last_exit = nullptr;  // Where it last left compiled code.
  Local* locals = nullptr;
  struct Watermark {
    gc::Address* slot = nullptr;  // A return address that Stubs::watermark has taken the place of.
    gc::Address return_pc = 0;
  } watermark;
  OpenBlock* open_blocks = nullptr;  // The innermost: see AtomicBlocks.
  std::string label;                 // Its name when it started.
  uint32_t hash_state;
  int constructing_exceptions = 0;
  sigjmp_buf* on_fault = nullptr;  // For these two, see mapped_files.h.
  bool faulted = false;
  // Classes awaiting their supertypes.
  std::vector<std::pair<const Loader*, std::string_view>> defining;

  std::atomic<int64_t> times_blocked = 0;  // Counted by ThreadStatus.
  std::atomic<int64_t> times_waited = 0;
  std::atomic<FramesRequest*> frames_request = nullptr;  // See FramesOf().
  gc::SpinLock groups_lock;
  std::set<ClassGroup*> groups;      // Roots that other threads add: see Sampling and Optimising.
  std::atomic<bool> permit = false;  // LockSupport's.
  bool signalled = false;            // Taken off a monitor's queue. Guarded by that monitor's lock.
  // For a system call that another thread may end: whether one has asked, and which thread of the
  // system is making it, or zero.
  std::atomic<bool> call_interrupted = false;
  std::atomic<int> call_is_on = 0;

 private:
  friend class Scheduler;

  enum class State : uint8_t { kRunning, kParked, kQueued, kYielding, kEnded };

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

inline Thread& ThreadOn(gc::Mutator& mutator) { return static_cast<Thread&>(*mutator.thread); }

// Points to a root, and so follows an object when it moves. A bare Ref is good only until the next
// call that takes a Thread and may allocate, wait or run Java code.
class Handle {
 public:
  Handle() = default;
  explicit Handle(const Ref* root) : root_(root) {}

  Ref operator*() const { return *root_; }
  explicit operator bool() const { return static_cast<bool>(*root_); }
  Class& klass() const { return Class::Of(*root_); }

 private:
  static constexpr Ref kNull{};

  const Ref* root_ = &kNull;
};

// A root for one C++ scope.
class Local : public Handle, boost::noncopyable {
 public:
  Local(Thread& thread, Ref object);
  ~Local();

  void Set(Ref object) { object_ = object; }

 private:
  friend class Thread;

  Ref object_;
  Thread& thread_;
  Local* outer_;
};

// A mirror never moves, so its own field will do. This does not keep the class loaded.
inline Handle MirrorOf(const Class& klass) {
  return Handle(reinterpret_cast<const Ref*>(&klass.mirror));
}

}  // namespace kelpie::vm

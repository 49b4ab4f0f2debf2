// A Java thread: a fiber, and the roots that it holds.
#pragma once

#include <atomic>
#include <csetjmp>
#include <functional>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "gc/model/atomic_block.h"
#include "vm/threads/fiber.h"
#include "vm/threads/handle.h"
#include "vm/threads/vm.h"

namespace kelpie::vm {

struct FramesRequest;

// A class initialiser that a block sets off may run a block of its own, so they form a chain.
struct OpenBlock {
  std::unique_ptr<gc::AtomicBlock> block;
  Handle abandon;  // The error to throw.
  OpenBlock* outer;
  bool needs_lock = false;
  unsigned doomed_polls = 0;
};

class Thread final : public Fiber, public Locals {
 public:
  // Makes a thread that will run `body` once the scheduler has started it. See Scheduler::Create().
  static Thread& Create(Vm& vm, const Thread* creator, size_t stack_bytes,
                        std::function<void(Thread&)> body);
  // The one that the calling carrier is running, or null. For signal handlers.
  static Thread* RunningHere();

  Thread(Vm& vm, uint32_t id) : Fiber(vm.scheduler, id), vm_(vm), hash_state(id * 0x9E3779B9U) {}

  // The status word of an object that it has locked once: see Monitors.
  static constexpr unsigned kOwnerShift = 10;
  static constexpr uint32_t kThinLock = 2 << 8;
  uint32_t lock_word() const { return id() << kOwnerShift | kThinLock; }

  gc::StackPlace VisitFrames(gc::StackPlace from, gc::Address end, unsigned count,
                             const gc::RootVisitor& visit) override;
  void SetWatermark(gc::StackPlace place) override;
  std::string name() const override { return label; }
  std::string Whereabouts() override;

  Vm& vm() const { return vm_; }

  // For long loops in C++: lets a pause happen, so any object may move.
  void Poll();
  // Runs `work`, which does not touch the heap and takes time in proportion to `bytes`. If those
  // are many the thread is suspended meanwhile, so any object may move.
  void Aside(size_t bytes, const std::function<void()>& work);

 private:
  void Board(jit::Context& carrier) override;

  Vm& vm_;

 public:
  // Only the thread itself uses these, or a collector that holds its stack.
  Ref java_thread;
  Ref exception;                        // In flight: see exceptions.h.
  jit::ExitFrame* last_exit = nullptr;  // Where it last left compiled code.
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
};

inline Thread& ThreadOn(gc::Mutator& mutator) { return static_cast<Thread&>(*mutator.thread); }

}  // namespace kelpie::vm

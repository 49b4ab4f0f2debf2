#include "vm/threads/thread.h"

#include <mutex>

#include "gc/base/seeded_host.h"
#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"
#include "vm/threads/frames.h"
#include "vm/threads/sampling.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {

Thread& Thread::Create(Vm& vm, const Thread* creator, size_t stack_bytes,
                       std::function<void(Thread&)> body) {
  const auto make = [&](uint32_t id) { return std::make_unique<Thread>(vm, id); };
  auto& thread = static_cast<Thread&>(
      vm.scheduler.Create(creator, stack_bytes, make, [body = std::move(body)](Fiber& fiber) {
        auto& self = static_cast<Thread&>(fiber);
        body(self);
        self.java_thread = self.exception = Ref();
      }));
  thread.permit = thread.faulted = false;
  thread.times_blocked = thread.times_waited = 0;
  return thread;
}

Thread* Thread::RunningHere() { return static_cast<Thread*>(static_cast<Fiber*>(gc::task_local)); }

void Thread::Board(jit::Context& carrier) {
  carrier.lock_word = lock_word();
  carrier.java_thread = &java_thread;
}

gc::StackPlace Thread::VisitFrames(gc::StackPlace from, gc::Address end, unsigned count,
                                   const gc::RootVisitor& visit) {
  const bool from_top = from.frame == gc::StackPlace::kTop;
  if (from_top) {
    visit(gc::Slot(&java_thread));
    visit(gc::Slot(&exception));
    VisitLocals(visit);
    for (OpenBlock* open = open_blocks; open != nullptr; open = open->outer)
      open->block->VisitRoots(visit);
    const std::scoped_lock guard(groups_lock);
    for (ClassGroup* group : groups) visit(group->root());
  }
  FrameWalker frame = from_top ? FrameWalker(*this) : FrameWalker(*this, from);
  for (unsigned visited = 0; frame.Valid(); frame.Next(), ++visited) {
    if (frame.can_take_watermark() && (visited >= count || frame.place().frame == end))
      return frame.place();
    frame.VisitRoots(visit);
  }
  return {gc::StackPlace::kBottom};
}

void Thread::SetWatermark(gc::StackPlace place) {
  if (watermark.slot != nullptr) *watermark.slot = watermark.return_pc;
  watermark = {};
  if (place.frame == gc::StackPlace::kBottom) return;
  watermark.slot = gc::At<gc::Address>(place.frame);
  watermark.return_pc = std::exchange(*watermark.slot, vm_.compiler.stubs().watermark);
}

std::string Thread::Whereabouts() {
  std::string place;
  ForEachJavaFrame(FrameWalker(*this), [&](JavaFrame frame) {
    place = frame.ToString();
    return false;
  });
  return place;
}

void Thread::Poll() {
  if (!mutator().poll_armed()) return;
  AnswerFramesRequest(*this);
  const gc::Suspension suspended(vm_.heap, *this);
}

void Thread::Aside(size_t bytes, const std::function<void()>& work) {
  constexpr size_t kMostWhileRunning = 32 * gc::kKiB;
  if (bytes <= kMostWhileRunning) return work();
  const gc::Suspension suspended(vm_.heap, *this);
  work();
}

}  // namespace kelpie::vm

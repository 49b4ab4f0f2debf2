#include "vm/runtime/thread.h"

#include "vm/runtime/frames.h"
#include "vm/runtime/vm.h"

namespace kelpie::vm {

Local::Local(Thread& thread, Ref object)
    : Handle(&object_),
      object_(object),
      thread_(thread),
      outer_(std::exchange(thread.locals, this)) {}

// Not always the newest: a temporary in another Local's initialiser ends before that one does.
Local::~Local() {
  Local** link = &thread_.locals;
  while (*link != this) link = &(*link)->outer_;
  *link = outer_;
}

void Thread::VisitRoots(const gc::RootVisitor& visit) {
  visit(gc::Slot(&java_thread));
  visit(gc::Slot(&exception));
  for (Local* local = locals; local != nullptr; local = local->outer_)
    visit(gc::Slot(&local->object_));
  for (FrameWalker frame(*this); frame.Valid(); frame.Next()) frame.VisitRoots(visit);
}

void Thread::Park() { vm_.scheduler.Park(*this, gc::kForever); }
void Thread::Unpark() { vm_.scheduler.Unpark(*this); }

void Thread::Poll() {
  if (mutator().poll_armed()) {
    const gc::Suspension suspended(vm_.heap, *this);
  }
}

}  // namespace kelpie::vm

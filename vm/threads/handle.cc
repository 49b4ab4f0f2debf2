#include "vm/threads/handle.h"

#include <utility>

namespace kelpie::vm {

Local::Local(Locals& locals, Ref object)
    : Handle(&object_),
      object_(object),
      locals_(locals),
      outer_(std::exchange(locals.newest_, this)) {}

// Not always the newest: a temporary in another Local's initialiser ends before that one does.
Local::~Local() {
  Local** link = &locals_.newest_;
  while (*link != this) link = &(*link)->outer_;
  *link = outer_;
}

void Locals::VisitLocals(const gc::RootVisitor& visit) const {
  for (Local* local = newest_; local != nullptr; local = local->outer_)
    visit(gc::Slot(&local->object_));
}

}  // namespace kelpie::vm

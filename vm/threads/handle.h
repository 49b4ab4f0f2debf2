// How the VM's own code holds references.
#pragma once

#include "gc/model/binding.h"
#include "vm/model/class.h"

namespace kelpie::vm {

using gc::Ref;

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

class Local;

// All of one thread's.
class Locals {
 protected:
  void VisitLocals(const gc::RootVisitor& visit) const;

 private:
  friend class Local;

  Local* newest_ = nullptr;
};

// A root for one C++ scope.
class Local : public Handle, gc::NonCopyable {
 public:
  Local(Locals& locals, Ref object);
  ~Local();

  void Set(Ref object) { object_ = object; }

 private:
  friend class Locals;

  Ref object_;
  Locals& locals_;
  Local* outer_;
};

// A mirror never moves, so its own field will do. This does not keep the class loaded.
inline Handle MirrorOf(const Class& klass) {
  return Handle(reinterpret_cast<const Ref*>(&klass.mirror));
}

}  // namespace kelpie::vm

// The few classes that it takes to make objects. Classes, which is built on this folder, loads
// them.
#pragma once

#include <array>

#include "vm/threads/thread.h"

namespace kelpie::vm {

class BasicClasses {
 public:
  virtual ~BasicClasses() = default;

  Class& object_class() const { return *object_; }
  Class& class_class() const { return *class_; }
  Class& string_class() const { return *string_; }
  Class& Primitive(Kind kind) const { return *primitives_[static_cast<size_t>(kind)]; }
  Class& ArrayOf(Kind kind) const {
    return *(kind == Kind::kRef ? *object_ : Primitive(kind)).array_class.load();
  }
  // This one defines the class if need be.
  virtual Class& ArrayOf(Thread& t, Class& element) = 0;

 protected:
  static constexpr size_t kKindLetters = 'Z' + 1;
  Class* object_ = nullptr;
  Class* class_ = nullptr;
  Class* string_ = nullptr;
  std::array<Class*, kKindLetters> primitives_{};
};

}  // namespace kelpie::vm

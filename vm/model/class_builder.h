// Makes Class objects: lays out their fields, and builds their vtables and supertype tables.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "vm/model/class.h"

namespace kelpie::vm {

struct ClassDefinition {
  std::unique_ptr<const ClassFile> file;
  std::unique_ptr<const std::vector<uint8_t>> bytes;  // See Class::bytes.
  ClassGroup* group = nullptr;
  Loader* loader = nullptr;
  Class* super = nullptr;
  std::vector<Class*> interfaces;
  std::span<const MemberInfo> added_fields;  // The VM's own, which Java code cannot see.
  bool hidden = false;
};

class ClassBuilder {
 public:
  // Every method's entry starts as `first_entry`.
  ClassBuilder(ObjectLayout layout, gc::Address first_entry)
      : layout_(layout), first_entry_(first_entry) {}

  // Throws IncompatibleClassChangeError if the class cannot extend its supertypes.
  Class& Define(ClassDefinition definition) const;

  // `interfaces` are Cloneable and Serializable.
  Class& DefineArray(Class& element, Class& object, std::vector<Class*> interfaces) const;

  static Class& DefinePrimitive(Kind kind, Loader& boot);

  // A class that Java code never sees: a phantom reference, with an int after its referent.
  Class& DefineWatch(Class& object, gc::Strength strength) const;

 private:
  void LayOutFields(Class& klass) const;

  ObjectLayout layout_;
  gc::Address first_entry_;
};

}  // namespace kelpie::vm

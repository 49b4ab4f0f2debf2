// The objects that optimised code treats as constants: those in static final fields, and whatever
// can never change inside them.
//
// They can still move. So code loads each from a table of its own, and what the compiler has
// learned about one stays true even if Unsafe overwrites the field that it came from.
#pragma once

#include <cstdint>
#include <span>

#include "vm/model/class.h"

namespace kelpie::jit {

// There is one for each object, for one compilation.
struct KnownObject {
  vm::Class* klass = nullptr;
  int32_t length = 0;             // Of an array.
  vm::Class* mirrored = nullptr;  // Of a java.lang.Class.
  bool stable_elements = false;   // An element that is not zero or null never changes.
  int32_t slot = -1;              // In the table, if the code needs it.
};

// The compiler's only way into the heap. Each call may wait for a pause to end.
class Constants {
 public:
  virtual ~Constants() = default;

  // `object` never moves.
  virtual KnownObject& Know(gc::Ref object) = 0;

  // A primitive as it would be in a register, or the address of a KnownObject, or zero for null.
  virtual uint64_t Load(const KnownObject& object, size_t offset, vm::Kind kind) = 0;

  // An array of them that never moves, and that lives as long as `group`.
  virtual gc::Ref MakeTable(vm::ClassGroup& group, std::span<KnownObject* const> objects) = 0;
};

}  // namespace kelpie::jit

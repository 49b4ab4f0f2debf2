// A loaded class, interface, array class or primitive type.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "gc/heap/plan.h"
#include "vm/model/member.h"

namespace kelpie::vm {

class Loader;

// Where the parts of every object are, which depends on the plan and on the heap's size.
struct ObjectLayout {
  // The upper half of the first word: a lock or an identity hash. See vm/concurrency/monitor.h.
  static constexpr uint32_t kStatusOffset = 4;

  uint32_t length_offset() const { return header_size; }
  uint32_t elements_offset() const { return header_size + gc::kWordSize; }
  // Of a field or an element.
  uint32_t SizeOf(Kind kind) const {
    return kind == Kind::kRef ? reference_size : vm::SizeOf(kind);
  }

  uint32_t header_size = gc::kWordSize;
  uint32_t reference_size = gc::kWordSize;
  uint32_t alignment = gc::kWordSize;
};

// An object's header holds the address of its Class, whose vtable follows it in memory.
struct Class : gc::Shape {
  enum class State : uint8_t { kLoaded, kLinked, kInitialising, kInitialised, kFailed };

  static constexpr size_t kDisplaySize = 8;
  static constexpr size_t kCacheSize = 8;
  static constexpr size_t kInterfaceTableSize = 32;

  // A pair that did not fit in interface_table.
  struct InterfaceEntry {
    uint32_t declared;
    uint32_t selected;
    const InterfaceEntry* next;
  };

  static Class& Of(gc::Ref object) {
    return *gc::At<Class>(static_cast<uint32_t>(object.header()));
  }

  bool Is(unsigned wanted) const { return flags.Has(wanted); }
  bool is_interface() const { return Is(Flags::kInterface); }
  bool is_primitive() const { return kind != Kind::kRef; }
  bool initialised() const { return state.load() == State::kInitialised; }

  // Whether a reference to this class may be assigned to `other`.
  bool IsSubtypeOf(const Class& other) const;

  // Whether compiled code can test for this supertype by its check_offset alone.
  bool in_display() const {
    return check_offset < offsetof(Class, supertypes) + kDisplaySize * sizeof(uint32_t);
  }

  // Whether this is an array that the instructions for `wanted` can use. Those for bytes are also
  // those for booleans.
  bool HasElementsOf(Kind wanted) const {
    return is_array() &&
           (element->kind == wanted || (element->kind == Kind::kBoolean && wanted == Kind::kByte));
  }

  bool InSamePackage(const Class& other) const;

  // Declared in this class itself. Null if there is none.
  Field* FindField(std::string_view field_name, std::string_view descriptor = {}) const;
  Method* FindMethod(std::string_view method_name, std::string_view descriptor) const;

  // As Class.getName() gives it, and as a field descriptor.
  std::string JavaName() const;
  std::string Descriptor() const;

  std::span<uint32_t> vtable() { return {reinterpret_cast<uint32_t*>(this + 1), vtable_size}; }

  // ---- Read by compiled code. ----

  // First a display of superclasses, by depth; then a cache of other supertypes. X is a subtype of
  // Y if X holds Y at Y's check_offset, and for a Y in the display, only if.
  mutable std::array<std::atomic<uint32_t>, kDisplaySize + kCacheSize> supertypes{};
  uint32_t check_offset = 0;
  // Each interface has one of 64 bits, which all of its subtypes have. So most failing tests are
  // quick.
  uint8_t interface_bit = 0;
  uint64_t interface_bits = 0;
  Class* element = nullptr;  // Of an array class.
  // The java.lang.Class. It never moves, and is made before any instance.
  std::atomic<gc::Ref> mirror;

  // Interface methods, in the low halves, with the methods that they select. Filled in by calls.
  std::array<std::atomic<uint64_t>, kInterfaceTableSize> interface_table{};
  std::atomic<const InterfaceEntry*> interface_overflow = nullptr;

  // ---- Fixed when the class is defined. ----

  const Class* const self = this;  // Tells a Class from other low memory.
  std::string name;                // As in a class file: "java/lang/String", "[I"; or "int".
  Flags flags;
  Kind kind = Kind::kRef;
  gc::Placement placement = gc::Placement::kOrdinary;
  bool hidden = false;   // No loader knows its name, and stack traces leave it out.
  bool trusted = false;  // It is neither verified nor checked for access.
  bool cloneable = false;
  bool finalizable = false;  // It has a finalize() that does something.
  ClassGroup* group = nullptr;
  Loader* loader = nullptr;
  Class* super = nullptr;
  std::vector<Class*> interfaces;      // Those it names.
  std::vector<Class*> all_interfaces;  // Those it inherits too.
  std::unique_ptr<const ClassFile> file;
  // What `file` points into, if it is not mapped.
  std::unique_ptr<const std::vector<uint8_t>> bytes;
  std::span<Field> fields;  // As in the file, followed by any that the VM adds.
  std::span<Method> methods;
  uint32_t vtable_size = 0;
  uint32_t fields_end = 0;
  std::vector<uint32_t> references;  // What reference_offsets points into.

  // A class's static fields are the fields of one unmoving object, of a class made for the purpose.
  Class* statics = nullptr;  // Null if there are none.
  Class* statics_of = nullptr;

  // ---- The runtime's. ----

  std::atomic<State> state = State::kLoaded;
  const void* initialiser = nullptr;  // The thread that is initialising it.
  std::string failure;                // Why that failed.
  std::atomic<Class*> array_class = nullptr;
  std::atomic<int8_t> final_statics = 0;  // The compiler's: if positive, they never change.
  std::atomic<Class*> nest_host = nullptr;
  std::vector<std::atomic<const void*>> resolved;  // By constant pool index.
};

}  // namespace kelpie::vm

// Fields and methods of loaded classes. Like classes, they live in the low memory of a
// ClassGroup, so compiled code can hold their addresses in 32 bits.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>

#include "gc/model/object.h"
#include "vm/classfile/class_file.h"
#include "vm/classfile/descriptor.h"
#include "vm/model/class_group.h"

namespace kelpie::vm {

struct Class;
struct Method;

// The address of something in low memory.
inline uint32_t Narrow(const void* low) { return static_cast<uint32_t>(gc::AddressOf(low)); }

// A place in an immortal or pinned object that holds a value: a static field, a constant, or a root
// of the VM.
struct Cell {
  gc::Ref base;
  uint32_t offset = 0;
};

struct Member {
  bool Is(unsigned flags) const { return info->flags.Has(flags); }
  bool is_static() const { return Is(Flags::kStatic); }
  std::string_view name() const { return info->name; }
  std::string_view descriptor() const { return info->descriptor; }
  bool Matches(std::string_view other_name, std::string_view other_descriptor) const {
    return name() == other_name && descriptor() == other_descriptor;
  }

  Class* holder = nullptr;
  const MemberInfo* info = nullptr;
};

// For an instance field, only the offset of the Cell counts.
struct Field : Cell, Member {
  Kind kind() const { return KindOf(descriptor()); }
};

// What one instruction refers to, once it has been resolved and is ready for use. Each is made when
// code is compiled that must resolve it at run time.
struct Link {
  // A Field for field access, a Method for a call, a CallSite for invokedynamic and for signature
  // polymorphic calls, a Cell for ldc of anything but a class, and a Class for the rest. Null until
  // it is ready.
  std::atomic<const void*> target = nullptr;
  Method* method = nullptr;
  uint32_t bci = 0;    // Or kHandler plus the number of an exception handler, for its class.
  uint32_t traps = 0;  // Times that optimised code has come here, which it thought it would not.

  static constexpr uint32_t kHandler = 1 << 16;
};

// The target of a call that the program has linked for itself. It takes the appendix after the
// call's own arguments, or ignores it.
struct CallSite {
  Method* target = nullptr;
  Cell appendix;
};

// What the compiler remembers about a method between compilations.
struct MethodProfile;

// A place in the middle of a method at which a stand-in takes over.
struct EntryPoint {
  enum class Reason : uint8_t {
    kHotLoop,
    kTrap,
    kException,  // After a trap, the call at `bci` has thrown what is on the stack.
  };
  static constexpr char kUnused = '.';

  auto operator<=>(const EntryPoint&) const = default;

  Reason reason;
  uint32_t bci;
  // The Kind in each local and then each word of the stack. Those that are used are its parameters.
  std::string layout;
};

struct Method : Member {
  // Values of vtable_index for methods that have none.
  static constexpr int32_t kDirect = -1;
  static constexpr int32_t kByInterface = -2;

  const Code& code() const { return info->code; }
  bool is_constructor() const { return name() == "<init>"; }
  bool HasAnnotation(std::string_view type) const;

  // "void java.lang.Thread.sleep(long)".
  std::string ToString() const;

  // Every call goes through here, with this Method in RAX, unless it knows the final code.
  std::atomic<gc::Address> entry = 0;

  int32_t vtable_index = kDirect;
  uint32_t interface_offset = 0;  // Where in a receiver's Class to look, if kByInterface.

  // Set before any class that overrides this method has an instance. Guards inlined code.
  std::atomic<bool> overridden = false;

  Signature signature;
  std::atomic<const void*> intrinsic = nullptr;  // The compiler's, once it has looked.
  std::atomic<MethodProfile*> profile = nullptr;
  std::atomic<const void*> native = nullptr;  // The runtime's implementation, once it is bound.

  // Set in a stand-in: a method that the compiler has made, to do the rest of a call of `origin`.
  Method* origin = nullptr;
  const EntryPoint* entry_point = nullptr;
};

}  // namespace kelpie::vm

// Field and method descriptors (JVMS 4.3), and class names.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kelpie::vm {

// How a value is stored. Each is the letter that begins its descriptor, and arrays count as kRef.
enum class Kind : char {
  kVoid = 'V',
  kBoolean = 'Z',
  kByte = 'B',
  kChar = 'C',
  kShort = 'S',
  kInt = 'I',
  kLong = 'J',
  kFloat = 'F',
  kDouble = 'D',
  kRef = 'L',
};

inline Kind KindOf(std::string_view descriptor) {
  return descriptor[0] == '[' ? Kind::kRef : static_cast<Kind>(descriptor[0]);
}

// The size in a field or an array.
constexpr size_t SizeOf(Kind kind) {
  switch (kind) {
    case Kind::kVoid: return 0;
    case Kind::kBoolean:
    case Kind::kByte: return 1;
    case Kind::kChar:
    case Kind::kShort: return 2;
    case Kind::kInt:
    case Kind::kFloat: return 4;
    default: return 8;
  }
}

// Whether a value takes two local variables, or two places on the operand stack.
inline bool IsWide(Kind kind) { return kind == Kind::kLong || kind == Kind::kDouble; }
inline bool IsFloating(Kind kind) { return kind == Kind::kFloat || kind == Kind::kDouble; }

struct PrimitiveInfo {
  Kind kind;
  std::string_view name;  // "int"
  std::string_view box;   // "java/lang/Integer"
};

// All nine, void included.
const std::vector<PrimitiveInfo>& Primitives();
const PrimitiveInfo& PrimitiveOf(Kind kind);

inline constexpr size_t kMaxArrayDimensions = 255;
inline constexpr size_t kMaxParameterSlots = 255;

bool IsClassName(std::string_view name);
bool IsFieldDescriptor(std::string_view text);
bool IsMethodDescriptor(std::string_view text);

// The functions below take only valid descriptors.

// The parts of a method descriptor, which they point into.
struct MethodType {
  explicit MethodType(std::string_view descriptor);

  std::vector<std::string_view> parameters;
  std::string_view result;
};

// The kinds that a method takes and returns.
struct Signature {
  Signature() = default;
  Signature(std::string_view descriptor, bool has_receiver);

  size_t size() const { return parameters.size(); }
  Kind operator[](size_t index) const { return static_cast<Kind>(parameters[index]); }

  std::string parameters;  // Of Kind, the receiver first. A string, as short ones cost no memory.
  Kind result = Kind::kVoid;
};

// "Ljava/lang/String;" gives "java/lang/String"; an array's descriptor is its name already.
std::string_view ClassNameOf(std::string_view descriptor);
std::string DescriptorOfClass(std::string_view name);

// "java/lang/String" gives "java/lang"; a name with no package gives "".
std::string_view PackageOf(std::string_view class_name);

std::string WithDots(std::string_view name);
std::string WithSlashes(std::string_view name);

// As in Java source: "int[]", "void java.lang.Thread.sleep(long)".
std::string SourceType(std::string_view descriptor);
std::string SourceMethod(std::string_view holder, std::string_view name,
                         std::string_view descriptor);

}  // namespace kelpie::vm

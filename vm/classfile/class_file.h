// A parsed class file (JVMS 4). It points into the bytes that it was parsed from.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "vm/classfile/constant_pool.h"

namespace kelpie::vm {

struct Flags {
  static constexpr uint16_t kPublic = 0x1;
  static constexpr uint16_t kPrivate = 0x2;
  static constexpr uint16_t kProtected = 0x4;
  static constexpr uint16_t kStatic = 0x8;
  static constexpr uint16_t kFinal = 0x10;
  static constexpr uint16_t kSynchronized = 0x20;  // On a class, ACC_SUPER.
  static constexpr uint16_t kVolatile = 0x40;
  static constexpr uint16_t kVarargs = 0x80;
  static constexpr uint16_t kNative = 0x100;
  static constexpr uint16_t kInterface = 0x200;
  static constexpr uint16_t kAbstract = 0x400;
  static constexpr uint16_t kSynthetic = 0x1000;
  static constexpr uint16_t kModule = 0x8000;

  // Whether any of `flags` is set.
  bool Has(unsigned flags) const { return (bits & flags) != 0; }

  uint16_t bits = 0;
};

// A table of attributes. Most are never looked at, so they stay unparsed until they are.
class Attributes {
 public:
  Attributes() = default;
  explicit Attributes(Reader& reader);

  std::optional<Bytes> Find(const ConstantPool& pool, std::string_view name) const;
  std::vector<Bytes> FindAll(const ConstantPool& pool, std::string_view name) const;

  // Checks that every attribute's name is in the pool.
  void Validate(const ConstantPool& pool) const { FindAll(pool, ""); }

  // For an attribute that is one constant pool index. Zero if there is no such attribute.
  uint16_t FindIndex(const ConstantPool& pool, std::string_view name) const;

  // For an attribute that is a list of constant pool indexes.
  std::vector<uint16_t> FindIndexes(const ConstantPool& pool, std::string_view name) const;

  // `type` is a descriptor. A malformed table of annotations counts as having no more.
  bool HasAnnotation(const ConstantPool& pool, std::string_view type) const;

 private:
  Bytes bytes_;
};

struct ExceptionHandler {
  uint16_t start = 0;
  uint16_t end = 0;
  uint16_t target = 0;
  uint16_t class_index = 0;  // Zero catches everything.
};

struct Code {
  // Negative if the class file does not say.
  int LineAt(const ConstantPool& pool, uint32_t bci) const;

  uint16_t max_stack = 0;
  uint16_t max_locals = 0;
  Bytes bytes;  // Empty for an abstract or native method.
  std::vector<ExceptionHandler> handlers;
  Attributes attributes;
};

struct MemberInfo {
  Flags flags;
  std::string_view name;
  std::string_view descriptor;
  Attributes attributes;
  Code code;
};

struct BootstrapMethod {
  uint16_t handle = 0;
  std::vector<uint16_t> arguments;
};

struct InnerClass {
  uint16_t inner = 0;
  uint16_t outer = 0;
  uint16_t name = 0;
  Flags flags;
};

struct ClassFile {
  static constexpr uint16_t kOldestVersion = 45;
  static constexpr uint16_t kNewestVersion = 61;  // Java 17.

  // Throws ClassFormatError or UnsupportedClassVersionError, naming the file as `origin`. A
  // `trusted` file is spared the checks of names, descriptors and flags, which take most of the
  // time.
  static ClassFile Parse(Bytes bytes, std::string_view origin, bool trusted);

  std::optional<Bytes> Find(std::string_view attribute) const {
    return attributes.Find(pool, attribute);
  }
  std::vector<InnerClass> InnerClasses() const;

  uint16_t minor_version = 0;
  uint16_t major_version = 0;
  ConstantPool pool;
  Flags flags;
  uint16_t this_index = 0;
  std::string_view name;
  std::string_view super_name;  // Empty for java/lang/Object.
  std::vector<std::string_view> interface_names;
  std::vector<MemberInfo> fields;
  std::vector<MemberInfo> methods;
  std::vector<BootstrapMethod> bootstrap_methods;
  Attributes attributes;
};

// JVMS 4.8. Throws ClassFormatError. Afterwards every name, descriptor and index outside the code
// is sound.
void CheckFormat(const ClassFile& file);

}  // namespace kelpie::vm

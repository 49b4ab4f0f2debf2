// Format checking (JVMS 4.8): everything about a class file but the meaning of its code.

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

#include "vm/classfile/class_file.h"
#include "vm/classfile/descriptor.h"

namespace kelpie::vm {
namespace {

// States a rule. The message is for a file that breaks it.
template <typename... Args>
void Require(bool holds, fmt::format_string<Args...> message, Args&&... args) {
  if (!holds) Raise(kClassFormatError, message, std::forward<Args>(args)...);
}

bool HasOneAccessAtMost(Flags flags) {
  return std::popcount<unsigned>(flags.bits &
                                 (Flags::kPublic | Flags::kPrivate | Flags::kProtected)) <= 1;
}

Tag ConstantTagFor(std::string_view descriptor) {
  switch (KindOf(descriptor)) {
    case Kind::kLong: return Tag::kLong;
    case Kind::kFloat: return Tag::kFloat;
    case Kind::kDouble: return Tag::kDouble;
    case Kind::kRef: return descriptor == "Ljava/lang/String;" ? Tag::kString : Tag::kNone;
    default: return Tag::kInteger;
  }
}

bool AreLegalFieldFlags(const ClassFile& file, Flags flags) {
  const bool constant = flags.Has(Flags::kStatic) && flags.Has(Flags::kFinal);
  if (file.flags.Has(Flags::kInterface) && !(constant && flags.Has(Flags::kPublic))) return false;
  return HasOneAccessAtMost(flags) && !(flags.Has(Flags::kFinal) && flags.Has(Flags::kVolatile));
}

void CheckField(const ClassFile& file, const MemberInfo& field) {
  Require(IsFieldName(field.name) && IsFieldDescriptor(field.descriptor),
          "Field \"{}\" has an illegal name or signature", field.name);
  Require(AreLegalFieldFlags(file, field.flags), "Field \"{}\" has illegal modifiers {:#x}",
          field.name, field.flags.bits);
  const uint16_t value = field.attributes.FindIndex(file.pool, "ConstantValue");
  if (value != 0 && field.flags.Has(Flags::kStatic))
    file.pool.At(value, ConstantTagFor(field.descriptor));
}

bool AreLegalMethodFlags(const ClassFile& file, const MemberInfo& method) {
  const Flags flags = method.flags;
  constexpr unsigned kNeedBody = Flags::kFinal | Flags::kSynchronized | Flags::kNative;
  const bool in_interface = file.flags.Has(Flags::kInterface);
  if (method.name == "<clinit>") return true;
  if (method.name == "<init>" &&
      (in_interface || flags.Has(kNeedBody | Flags::kStatic | Flags::kAbstract))) {
    return false;
  }
  if (in_interface && (flags.Has(kNeedBody) || !flags.Has(Flags::kPublic | Flags::kPrivate))) {
    return false;
  }
  return HasOneAccessAtMost(flags) &&
         !(flags.Has(Flags::kAbstract) &&
           flags.Has(Flags::kFinal | Flags::kNative | Flags::kPrivate | Flags::kStatic));
}

void CheckCode(const ConstantPool& pool, const Code& code) {
  for (const ExceptionHandler& handler : code.handlers) {
    Require(handler.start < handler.end && handler.end <= code.bytes.size() &&
                handler.target < code.bytes.size(),
            "Illegal exception table range");
    if (handler.class_index != 0) pool.ClassName(handler.class_index);
  }
  for (const Bytes table : code.attributes.FindAll(pool, "LineNumberTable")) {
    Require(table.size() == 2 + size_t{4} * Reader(table).U2(),
            "LineNumberTable attribute has wrong length");
  }
}

void CheckMethod(const ClassFile& file, const MemberInfo& method) {
  Require(IsMethodName(method.name) && IsMethodDescriptor(method.descriptor) &&
              (method.name[0] != '<' || method.descriptor.ends_with(")V")),
          "Method \"{}\" has an illegal name or signature", method.name);
  Require(AreLegalMethodFlags(file, method), "Method {} has illegal modifiers {:#x}", method.name,
          method.flags.bits);
  const bool has_code = !method.code.bytes.empty();
  Require(has_code != method.flags.Has(Flags::kAbstract | Flags::kNative),
          "Method {} must have code unless it is native or abstract", method.name);
  const Signature signature(method.descriptor, !method.flags.Has(Flags::kStatic));
  size_t slots = 0;
  for (size_t i = 0; i < signature.size(); ++i) slots += IsWide(signature[i]) ? 2 : 1;
  Require(slots <= kMaxParameterSlots && (!has_code || slots <= method.code.max_locals),
          "Arguments of method {} can't fit into locals", method.name);
  for (const uint16_t thrown : method.attributes.FindIndexes(file.pool, "Exceptions")) {
    file.pool.ClassName(thrown);
  }
  CheckCode(file.pool, method.code);
}

void CheckMembers(const ClassFile& file, const std::vector<MemberInfo>& members,
                  void (*check)(const ClassFile&, const MemberInfo&)) {
  std::set<std::pair<std::string_view, std::string_view>> seen;
  for (const MemberInfo& member : members) {
    member.attributes.Validate(file.pool);
    check(file, member);
    const bool is_new = seen.emplace(member.name, member.descriptor).second;
    Require(is_new, "Duplicate member \"{}\" with signature \"{}\"", member.name,
            member.descriptor);
  }
}

void CheckHierarchy(const ClassFile& file) {
  const Flags flags = file.flags;
  const bool needs_subclass = flags.Has(Flags::kInterface | Flags::kAbstract);
  Require(!flags.Has(Flags::kModule) && !(needs_subclass && flags.Has(Flags::kFinal)),
          "Illegal class modifiers {:#x}", flags.bits);
  Require(IsClassName(file.name) && std::ranges::all_of(file.interface_names, IsClassName),
          "An array is named as the class or one of its interfaces");
  const bool is_root = file.name == "java/lang/Object" && file.super_name.empty();
  const bool has_valid_super = flags.Has(Flags::kInterface) ? file.super_name == "java/lang/Object"
                                                            : IsClassName(file.super_name);
  Require(is_root || has_valid_super, "Invalid superclass");
}

void CheckAttributes(const ClassFile& file) {
  const ConstantPool& pool = file.pool;
  file.attributes.Validate(pool);
  for (const BootstrapMethod& bootstrap : file.bootstrap_methods) {
    pool.At(bootstrap.handle, Tag::kMethodHandle);
    for (const uint16_t argument : bootstrap.arguments) {
      Require(pool.IsLoadable(argument), "Invalid bootstrap argument");
    }
  }
  for (const InnerClass& entry : file.InnerClasses()) {
    pool.ClassName(entry.inner);
    if (entry.outer != 0) pool.ClassName(entry.outer);
    if (entry.name != 0) pool.Text(entry.name);
  }
  if (file.Find("SourceFile")) pool.Text(file.attributes.FindIndex(pool, "SourceFile"));
  if (file.Find("NestHost")) pool.ClassName(file.attributes.FindIndex(pool, "NestHost"));
  for (const char* list : {"NestMembers", "PermittedSubclasses"}) {
    for (const uint16_t index : file.attributes.FindIndexes(pool, list)) pool.ClassName(index);
  }
}

}  // namespace

void CheckFormat(const ClassFile& file) {
  file.pool.Validate(file.bootstrap_methods.size());
  CheckHierarchy(file);
  CheckMembers(file, file.fields, CheckField);
  CheckMembers(file, file.methods, CheckMethod);
  CheckAttributes(file);
}

}  // namespace kelpie::vm

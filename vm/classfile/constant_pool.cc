#include "vm/classfile/constant_pool.h"

#include "vm/classfile/descriptor.h"

namespace kelpie::vm {
namespace {

bool IsModifiedUtf8(std::string_view text) {
  for (size_t i = 0; i < text.size();) {
    const auto lead = static_cast<uint8_t>(text[i++]);
    if (lead == 0 || (lead & 0xC0) == 0x80 || lead >= 0xF0) return false;
    for (int more = lead < 0x80 ? 0 : lead < 0xE0 ? 1 : 2; more > 0; --more) {
      if (i == text.size() || (static_cast<uint8_t>(text[i]) & 0xC0) != 0x80) return false;
      ++i;
    }
  }
  return true;
}

bool HandleFits(HandleKind kind, Tag target, std::string_view name) {
  if (kind < HandleKind::kGetField || kind > HandleKind::kInvokeInterface) return false;
  if (kind <= HandleKind::kPutStatic) return target == Tag::kField;
  if ((kind == HandleKind::kNewInvokeSpecial) != (name == "<init>")) return false;
  const bool either = kind == HandleKind::kInvokeStatic || kind == HandleKind::kInvokeSpecial;
  if (target == Tag::kInterfaceMethod) return either || kind == HandleKind::kInvokeInterface;
  return target == Tag::kMethod && kind != HandleKind::kInvokeInterface;
}

}  // namespace

bool IsFieldName(std::string_view name) {
  return !name.empty() && name.find_first_of(".;[/") == std::string::npos;
}

bool IsMethodName(std::string_view name) {
  return name == "<init>" || name == "<clinit>" ||
         (IsFieldName(name) && name.find_first_of("<>") == std::string::npos);
}

ConstantPool::ConstantPool(Reader& reader) : entries_(reader.U2()) {
  for (size_t index = 1; index < size(); ++index) {
    Constant& entry = entries_[index];
    entry.tag = static_cast<Tag>(reader.U1());
    switch (entry.tag) {
      case Tag::kUtf8:
        entry.first = reader.U2();
        entry.bits = reinterpret_cast<uintptr_t>(reader.Take(entry.first).data());
        break;
      case Tag::kInteger:
      case Tag::kFloat: entry.bits = reader.U4(); break;
      case Tag::kLong:
      case Tag::kDouble:
        entry.bits = uint64_t{reader.U4()} << 32;
        entry.bits |= reader.U4();
        if (++index == size())
          Raise(kClassFormatError, "Invalid constant pool entry {}", index - 1);
        break;
      case Tag::kClass:
      case Tag::kString:
      case Tag::kMethodType: entry.first = reader.U2(); break;
      case Tag::kMethodHandle:
        entry.first = reader.U1();
        entry.second = reader.U2();
        break;
      case Tag::kField:
      case Tag::kMethod:
      case Tag::kInterfaceMethod:
      case Tag::kNameAndType:
      case Tag::kDynamic:
      case Tag::kInvokeDynamic:
        entry.first = reader.U2();
        entry.second = reader.U2();
        break;
      default: Raise(kClassFormatError, "Unknown constant tag {}", static_cast<int>(entry.tag));
    }
  }
}

const Constant& ConstantPool::At(size_t index, Tag expected) const {
  if (tag(index) != expected || expected == Tag::kNone) {
    Raise(kClassFormatError, "Invalid constant pool index {}", index);
  }
  return entries_[index];
}

bool ConstantPool::IsLoadable(size_t index) const {
  const Tag kind = tag(index);
  return (kind >= Tag::kInteger && kind <= Tag::kString) ||
         (kind >= Tag::kMethodHandle && kind <= Tag::kDynamic);
}

std::string_view ConstantPool::Text(size_t index) const {
  const Constant& entry = At(index, Tag::kUtf8);
  return {reinterpret_cast<const char*>(entry.bits), entry.first};
}

MemberRef ConstantPool::Member(size_t index) const {
  const Tag kind = tag(index);
  const bool dynamic = kind == Tag::kDynamic || kind == Tag::kInvokeDynamic;
  const bool valid = dynamic || (kind >= Tag::kField && kind <= Tag::kInterfaceMethod);
  const Constant& entry = At(index, valid ? kind : Tag::kNone);
  const Constant& pair = At(entry.second, Tag::kNameAndType);
  return {dynamic ? uint16_t{0} : entry.first, Text(pair.first), Text(pair.second)};
}

void ConstantPool::Validate(size_t bootstrap_count) const {
  for (size_t index = 1; index < size(); ++index) ValidateEntry(index, bootstrap_count);
}

void ConstantPool::ValidateEntry(size_t index, size_t bootstrap_count) const {
  const Constant& entry = entries_[index];
  const auto require = [&](bool holds, const char* what) {
    if (!holds) Raise(kClassFormatError, "Illegal {} in constant pool entry {}", what, index);
  };
  switch (entry.tag) {
    case Tag::kUtf8: return require(IsModifiedUtf8(Text(index)), "UTF8 string");
    case Tag::kClass: {
      const std::string_view name = ClassName(index);
      return require(name.starts_with('[') ? IsFieldDescriptor(name) : IsClassName(name),
                     "class name");
    }
    case Tag::kString: Text(entry.first); return;
    case Tag::kMethodType: return require(IsMethodDescriptor(Text(entry.first)), "method type");
    case Tag::kMethodHandle:
      return require(HandleFits(static_cast<HandleKind>(entry.first), tag(entry.second),
                                Member(entry.second).name),
                     "method handle");
    case Tag::kField:
    case Tag::kMethod:
    case Tag::kInterfaceMethod: ClassName(entry.first); break;
    case Tag::kDynamic:
    case Tag::kInvokeDynamic: require(entry.first < bootstrap_count, "bootstrap method"); break;
    default: return;
  }
  const MemberRef member = Member(index);
  if (entry.tag == Tag::kField || entry.tag == Tag::kDynamic) {
    require(IsFieldName(member.name) && IsFieldDescriptor(member.descriptor), "field name or type");
  } else {
    require(IsMethodName(member.name) && member.name != "<clinit>" &&
                IsMethodDescriptor(member.descriptor) &&
                (member.name != "<init>" || member.descriptor.ends_with(")V")),
            "method name or signature");
  }
}

}  // namespace kelpie::vm

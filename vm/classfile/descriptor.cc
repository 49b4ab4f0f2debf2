#include "vm/classfile/descriptor.h"

#include <algorithm>

namespace kelpie::vm {
namespace {

// The length of the field descriptor that `text` begins with, or zero if it begins with none. The
// class name in it is not checked.
size_t FieldLength(std::string_view text) {
  const size_t dimensions = text.find_first_not_of('[');
  if (dimensions > kMaxArrayDimensions) return 0;
  if (text[dimensions] == 'L') return text.find(';') + 1;
  return std::string_view("ZBCSIJFD").find(text[dimensions]) != std::string::npos ? dimensions + 1
                                                                                  : 0;
}

std::string Replaced(std::string_view text, char from, char to) {
  std::string result(text);
  std::ranges::replace(result, from, to);
  return result;
}

}  // namespace

const std::vector<PrimitiveInfo>& Primitives() {
  static const std::vector<PrimitiveInfo> kAll = {
      {Kind::kVoid, "void", "java/lang/Void"},
      {Kind::kBoolean, "boolean", "java/lang/Boolean"},
      {Kind::kByte, "byte", "java/lang/Byte"},
      {Kind::kChar, "char", "java/lang/Character"},
      {Kind::kShort, "short", "java/lang/Short"},
      {Kind::kInt, "int", "java/lang/Integer"},
      {Kind::kLong, "long", "java/lang/Long"},
      {Kind::kFloat, "float", "java/lang/Float"},
      {Kind::kDouble, "double", "java/lang/Double"},
  };
  return kAll;
}

const PrimitiveInfo& PrimitiveOf(Kind kind) {
  return *std::ranges::find(Primitives(), kind, &PrimitiveInfo::kind);
}

bool IsClassName(std::string_view name) {
  char previous = '/';
  for (const char c : name) {
    if (c == '.' || c == ';' || c == '[' || (c == '/' && previous == '/')) return false;
    previous = c;
  }
  return previous != '/';
}

bool IsFieldDescriptor(std::string_view text) {
  if (text.empty() || FieldLength(text) != text.size()) return false;
  text.remove_prefix(text.find_first_not_of('['));
  return text[0] != 'L' || IsClassName(ClassNameOf(text));
}

bool IsMethodDescriptor(std::string_view text) {
  if (!text.starts_with('(')) return false;
  text.remove_prefix(1);
  while (!text.starts_with(')')) {
    const size_t length = FieldLength(text);
    if (!IsFieldDescriptor(text.substr(0, length))) return false;
    text.remove_prefix(length);
  }
  return text == ")V" || IsFieldDescriptor(text.substr(1));
}

MethodType::MethodType(std::string_view descriptor) {
  for (descriptor.remove_prefix(1); descriptor[0] != ')';) {
    parameters.push_back(descriptor.substr(0, FieldLength(descriptor)));
    descriptor.remove_prefix(parameters.back().size());
  }
  result = descriptor.substr(1);
}

Signature::Signature(std::string_view descriptor, bool has_receiver) {
  if (has_receiver) parameters += static_cast<char>(Kind::kRef);
  for (descriptor.remove_prefix(1); descriptor[0] != ')';) {
    parameters += static_cast<char>(KindOf(descriptor));
    descriptor.remove_prefix(FieldLength(descriptor));
  }
  result = KindOf(descriptor.substr(1));
}

std::string_view ClassNameOf(std::string_view descriptor) {
  return descriptor[0] == 'L' ? descriptor.substr(1, descriptor.size() - 2) : descriptor;
}

std::string DescriptorOfClass(std::string_view name) {
  return name[0] == '[' ? std::string(name) : "L" + std::string(name) + ";";
}

std::string_view PackageOf(std::string_view class_name) {
  const size_t slash = class_name.rfind('/');
  return class_name.substr(0, slash == std::string::npos ? 0 : slash);
}

std::string WithDots(std::string_view name) { return Replaced(name, '/', '.'); }
std::string WithSlashes(std::string_view name) { return Replaced(name, '.', '/'); }

std::string SourceType(std::string_view descriptor) {
  if (descriptor[0] == '[') return SourceType(descriptor.substr(1)) + "[]";
  if (descriptor[0] == 'L') return WithDots(ClassNameOf(descriptor));
  return std::string(PrimitiveOf(KindOf(descriptor)).name);
}

std::string SourceMethod(std::string_view holder, std::string_view name,
                         std::string_view descriptor) {
  const MethodType type(descriptor);
  std::string text = SourceType(type.result) + " ";
  if (!holder.empty()) text += WithDots(holder) + ".";
  text += std::string(name) + "(";
  for (size_t i = 0; i < type.parameters.size(); ++i) {
    text += (i == 0 ? "" : ", ") + SourceType(type.parameters[i]);
  }
  return text + ")";
}

}  // namespace kelpie::vm

#include "vm/model/class.h"

#include <algorithm>

namespace kelpie::vm {
namespace {

bool Inherits(const Class& klass, const Class& other) {
  if (other.is_interface()) {
    return (klass.interface_bits >> other.interface_bit & 1) != 0 &&
           std::ranges::find(klass.all_interfaces, &other) != klass.all_interfaces.end();
  }
  if (other.is_array()) return klass.is_array() && klass.element->IsSubtypeOf(*other.element);
  const Class* ancestor = &klass;
  while (ancestor != nullptr && ancestor != &other) ancestor = ancestor->super;
  return ancestor != nullptr;
}

}  // namespace

bool Class::IsSubtypeOf(const Class& other) const {
  // Relaxed: an entry is true whenever it is seen, and stands for nothing else.
  auto& entry = *gc::At<std::atomic<uint32_t>>(gc::AddressOf(this) + other.check_offset);
  if (this == &other || entry.load(std::memory_order_relaxed) == Narrow(&other)) return true;
  if (other.in_display() || !Inherits(*this, other)) return false;
  entry.store(Narrow(&other), std::memory_order_relaxed);
  return true;
}

bool Class::InSamePackage(const Class& other) const {
  return loader == other.loader && PackageOf(name) == PackageOf(other.name);
}

Field* Class::FindField(std::string_view field_name, std::string_view descriptor) const {
  for (Field& field : fields) {
    if (field.name() == field_name && (descriptor.empty() || field.descriptor() == descriptor)) {
      return &field;
    }
  }
  return nullptr;
}

Method* Class::FindMethod(std::string_view method_name, std::string_view descriptor) const {
  for (Method& method : methods) {
    if (method.Matches(method_name, descriptor)) return &method;
  }
  return nullptr;
}

std::string Class::JavaName() const {
  std::string text = WithDots(name);
  const Class* innermost = this;
  while (innermost->is_array()) innermost = innermost->element;
  if (innermost->hidden) text[text.rfind('+')] = '/';
  return text;
}

std::string Class::Descriptor() const {
  return is_primitive() ? std::string(1, static_cast<char>(kind)) : DescriptorOfClass(name);
}

bool Method::HasAnnotation(std::string_view type) const {
  return info->attributes.HasAnnotation(holder->file->pool, type);
}

std::string Method::ToString() const { return SourceMethod(holder->name, name(), descriptor()); }

}  // namespace kelpie::vm

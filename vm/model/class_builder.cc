#include "vm/model/class_builder.h"

#include <algorithm>
#include <string_view>

#include "vm/classfile/java_error.h"

namespace kelpie::vm {
namespace {

// Spreads classes, or methods, over a small table.
size_t NextSlot(std::atomic<size_t>& counter, size_t table_size) { return counter++ % table_size; }

Class& NewClass(ClassGroup& group, Class* super, std::vector<Class*> interfaces,
                size_t new_methods) {
  const size_t inherited = super != nullptr ? super->vtable_size : 0;
  Class& klass = *group.NewFollowedBy<Class>((inherited + new_methods) * sizeof(uint32_t));
  klass.group = &group;
  klass.keeper = group.keeper().address();
  klass.super = super;
  klass.interfaces = std::move(interfaces);
  klass.vtable_size = inherited;
  if (super != nullptr) {
    std::ranges::copy(super->vtable(), klass.vtable().begin());
    klass.all_interfaces = super->all_interfaces;
  }
  const auto inherit = [&](Class* interface) {
    if (std::ranges::count(klass.all_interfaces, interface) == 0)
      klass.all_interfaces.push_back(interface);
  };
  for (Class* interface : klass.interfaces) {
    inherit(interface);
    std::ranges::for_each(interface->all_interfaces, inherit);
  }
  return klass;
}

// `by_depth` is false for types whose subtypes do not all have them as a superclass.
void BuildSupertypes(Class& klass, bool by_depth) {
  size_t depth = 0;
  for (const Class* ancestor = klass.super; ancestor != nullptr; ancestor = ancestor->super)
    ++depth;
  for (size_t i = 0; i < std::min(depth, Class::kDisplaySize); ++i) {
    klass.supertypes[i].store(klass.super->supertypes[i].load());
  }
  static std::atomic<size_t> cached = 0;
  const size_t index = by_depth && depth < Class::kDisplaySize
                           ? depth
                           : Class::kDisplaySize + NextSlot(cached, Class::kCacheSize);
  klass.check_offset = offsetof(Class, supertypes) + index * sizeof(uint32_t);
  klass.supertypes[index].store(Narrow(&klass));
  for (const Class* interface : klass.all_interfaces)
    klass.interface_bits |= interface->interface_bits;
  if (!klass.is_interface()) return;
  static std::atomic<size_t> interfaces = 0;
  klass.interface_bit = NextSlot(interfaces, std::numeric_limits<uint64_t>::digits);
  klass.interface_bits |= uint64_t{1} << klass.interface_bit;
}

void CheckSupertypes(const ClassDefinition& definition) {
  const std::string name = WithDots(definition.file->name);
  if (const Class* super = definition.super; super != nullptr) {
    if (super->is_interface()) {
      Raise(kIncompatibleClassChange, "class {} has interface {} as super class", name,
            super->JavaName());
    }
    if (super->Is(Flags::kFinal)) {
      Raise(kIncompatibleClassChange, "class {} cannot inherit from final class {}", name,
            super->JavaName());
    }
  }
  for (const Class* interface : definition.interfaces) {
    if (!interface->is_interface()) {
      Raise(kIncompatibleClassChange,
            "class {} can not implement {}, because it is not an interface", name,
            interface->JavaName());
    }
  }
}

// A final method is given a slot too, so that an attempt to override it is noticed.
void BuildVtable(Class& klass) {
  static std::atomic<size_t> interface_methods = 0;
  std::unordered_multimap<std::string_view, int32_t> inherited;
  for (uint32_t slot = 0; slot < klass.vtable_size && !klass.is_interface(); ++slot) {
    inherited.emplace(gc::At<Method>(klass.vtable()[slot])->name(), slot);
  }
  for (Method& method : klass.methods) {
    if (method.Is(Flags::kStatic | Flags::kPrivate) || method.is_constructor()) continue;
    if (klass.is_interface()) {
      method.vtable_index = Method::kByInterface;
      method.interface_offset =
          offsetof(Class, interface_table) +
          NextSlot(interface_methods, Class::kInterfaceTableSize) * sizeof(uint64_t);
      continue;
    }
    for (auto [entry, end] = inherited.equal_range(method.name()); entry != end; ++entry) {
      Method& old = *gc::At<Method>(klass.vtable()[entry->second]);
      if (old.descriptor() != method.descriptor()) continue;
      if (!old.Is(Flags::kPublic | Flags::kProtected) && !klass.InSamePackage(*old.holder))
        continue;
      if (old.Is(Flags::kFinal)) {
        Raise(kIncompatibleClassChange, "class {} overrides final method {}.{}{}", klass.JavaName(),
              old.holder->JavaName(), old.name(), old.descriptor());
      }
      old.overridden.store(true);
      klass.vtable()[entry->second] = Narrow(&method);
      method.vtable_index = entry->second;
    }
    if (method.vtable_index == Method::kDirect) {
      method.vtable_index = static_cast<int32_t>(klass.vtable_size++);
      klass.vtable().back() = Narrow(&method);
    }
  }
}

// Places fields from `end` on, widest first, but lets narrow ones fill the gap before them.
uint32_t PlaceFields(std::vector<Field*> fields, uint32_t end, Class& layout, ObjectLayout sizes) {
  const auto size = [sizes](const Field* field) { return sizes.SizeOf(field->kind()); };
  // References before others of their size, so that a collector finds them on few cache lines.
  std::ranges::stable_sort(fields, std::greater(), [&](const Field* field) {
    return std::pair(size(field), field->kind() == Kind::kRef);
  });
  uint32_t gap = end;
  const uint32_t gap_end = end = gc::AlignUp(end, gc::kWordSize);
  for (Field* field : fields) {
    uint32_t& cursor = gc::AlignUp(gap, size(field)) + size(field) <= gap_end ? gap : end;
    field->offset = gc::AlignUp(cursor, size(field));
    cursor = field->offset + size(field);
    if (field->kind() == Kind::kRef) layout.references.push_back(field->offset);
  }
  if (end == gap_end) end = gap;
  layout.fixed_size = gc::AlignUp(end, sizes.alignment);
  layout.reference_offsets = layout.references;
  return end;
}

// Only the JDK can extend Reference directly, so its four subclasses decide for all the others.
void DescribeReference(Class& klass) {
  if (klass.super == nullptr || klass.super->name != "java/lang/ref/Reference") return;
  klass.referent_offset = klass.super->FindField("referent")->offset;
  if (klass.name == "java/lang/ref/FinalReference") {
    klass.stage = gc::Stage::kFinal;
    klass.enqueued_offset = klass.FindField("vmEnqueued")->offset;
    return;
  }
  if (klass.name == "java/lang/ref/PhantomReference") klass.stage = gc::Stage::kPhantom;
  klass.strength =
      klass.name == "java/lang/ref/SoftReference" ? gc::Strength::kSoft : gc::Strength::kWeak;
  std::erase(klass.references, klass.referent_offset);
  klass.reference_offsets = klass.references;
}

// A finalize() that only returns, as Object's does, need not be called.
bool IsFinalizable(const Class& klass) {
  if (klass.super == nullptr || klass.is_interface()) return false;
  const Method* own = klass.FindMethod("finalize", "()V");
  if (own == nullptr || own->Is(Flags::kStatic | Flags::kPrivate)) return klass.super->finalizable;
  return own->code().bytes.size() != 1;
}

// For objects of the VM's own, which no class file describes.
Class& NewInternalClass(ClassGroup& group, Class& object, std::string name) {
  Class& klass = NewClass(group, &object, {}, 0);
  klass.name = std::move(name);
  BuildSupertypes(klass, /*by_depth=*/true);
  return klass;
}

}  // namespace

void ClassBuilder::LayOutFields(Class& klass) const {
  std::vector<Field*> instance;
  std::vector<Field*> statics;
  for (Field& field : klass.fields) (field.is_static() ? statics : instance).push_back(&field);
  uint32_t start = layout_.header_size;
  if (const Class* super = klass.super; super != nullptr) {
    start = super->fields_end;
    klass.references = super->references;
    klass.strength = super->strength;
    klass.referent_offset = super->referent_offset;
    klass.stage = super->stage;
    klass.enqueued_offset = super->enqueued_offset;
  }
  klass.fields_end = PlaceFields(std::move(instance), start, klass, layout_);
  DescribeReference(klass);
  if (!statics.empty()) {
    Class* object = &klass;
    while (object->super != nullptr) object = object->super;
    klass.statics = &NewInternalClass(*klass.group, *object, klass.name + "$statics");
    klass.statics->statics_of = &klass;
    PlaceFields(std::move(statics), layout_.header_size, *klass.statics, layout_);
  }
}

Class& ClassBuilder::Define(ClassDefinition definition) const {
  CheckSupertypes(definition);
  const ClassFile& file = *definition.file;
  Class& klass = NewClass(*definition.group, definition.super, std::move(definition.interfaces),
                          file.methods.size());
  klass.file = std::move(definition.file);
  klass.bytes = std::move(definition.bytes);
  klass.hidden = definition.hidden;
  klass.name = klass.hidden ? fmt::format("{}+{:#018x}", file.name, Narrow(&klass)) : file.name;
  klass.flags = file.flags;
  klass.loader = definition.loader;
  klass.resolved = std::vector<std::atomic<const void*>>(file.pool.size());
  klass.resolved[file.this_index].store(&klass);

  klass.fields = klass.group->NewArray<Field>(file.fields.size() + definition.added_fields.size());
  for (size_t i = 0; i < klass.fields.size(); ++i) {
    klass.fields[i].holder = &klass;
    klass.fields[i].info =
        i < file.fields.size() ? &file.fields[i] : &definition.added_fields[i - file.fields.size()];
  }
  klass.methods = klass.group->NewArray<Method>(file.methods.size());
  for (size_t i = 0; i < klass.methods.size(); ++i) {
    Method& method = klass.methods[i];
    method.holder = &klass;
    method.info = &file.methods[i];
    method.signature = Signature(method.descriptor(), !method.is_static());
    // Relaxed: the loader's lock publishes the class.
    method.entry.store(first_entry_, std::memory_order_relaxed);
  }
  LayOutFields(klass);
  BuildSupertypes(klass, /*by_depth=*/!klass.is_interface());
  BuildVtable(klass);
  klass.finalizable = IsFinalizable(klass);
  klass.cloneable = std::ranges::any_of(klass.all_interfaces, [](const Class* interface) {
    return interface->name == "java/lang/Cloneable";
  });
  return klass;
}

Class& ClassBuilder::DefineArray(Class& element, Class& object,
                                 std::vector<Class*> interfaces) const {
  Class& klass = NewClass(*element.group, &object, std::move(interfaces), 0);
  klass.name = "[" + element.Descriptor();
  klass.flags.bits = (element.flags.bits & Flags::kPublic) | Flags::kFinal | Flags::kAbstract;
  klass.loader = element.loader;
  klass.element = &element;
  klass.cloneable = true;
  klass.fixed_size = layout_.elements_offset();
  klass.element_size = layout_.SizeOf(element.kind);
  klass.alignment = layout_.alignment;
  klass.reference_elements = !element.is_primitive();
  klass.state.store(Class::State::kInitialised);
  BuildSupertypes(klass, /*by_depth=*/element.is_primitive());
  return klass;
}

Class& ClassBuilder::DefineWatch(Class& object, gc::Strength strength) const {
  Class& klass = NewInternalClass(*object.group, object, "kelpie/Watch");
  klass.fixed_size = gc::AlignUp(layout_.header_size + 2 * gc::kWordSize, layout_.alignment);
  klass.referent_offset = layout_.header_size;
  klass.strength = strength;
  klass.stage = gc::Stage::kPhantom;
  klass.placement = gc::Placement::kConcurrent;
  if (strength == gc::Strength::kStrong) klass.references = {klass.referent_offset};
  klass.reference_offsets = klass.references;
  return klass;
}

Class& ClassBuilder::DefinePrimitive(Kind kind, Loader& boot) {
  Class& klass = NewClass(ClassGroup::Permanent(), nullptr, {}, 0);
  klass.name = PrimitiveOf(kind).name;
  klass.flags.bits = Flags::kPublic | Flags::kFinal | Flags::kAbstract;
  klass.kind = kind;
  klass.loader = &boot;
  klass.state.store(Class::State::kInitialised);
  BuildSupertypes(klass, /*by_depth=*/true);
  return klass;
}

}  // namespace kelpie::vm

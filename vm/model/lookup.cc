#include "vm/model/lookup.h"

#include <algorithm>

#include "vm/classfile/java_error.h"

namespace kelpie::vm {
namespace {

constexpr unsigned kNotInherited = Flags::kStatic | Flags::kPrivate;

std::vector<Method*> MaximallySpecific(const Class& klass, std::string_view name,
                                       std::string_view descriptor) {
  std::vector<Method*> all;
  for (const Class* interface : klass.all_interfaces) {
    Method* method = interface->FindMethod(name, descriptor);
    if (method != nullptr && !method->Is(kNotInherited)) all.push_back(method);
  }
  std::vector<Method*> specific;
  std::ranges::copy_if(all, std::back_inserter(specific), [&](const Method* method) {
    return std::ranges::none_of(all, [&](const Method* other) {
      return other != method && other->holder->IsSubtypeOf(*method->holder);
    });
  });
  return specific;
}

bool HasBody(const Method* method) { return !method->Is(Flags::kAbstract); }

Method& SelectDefault(const Class& receiver, const Method& declared) {
  std::vector<Method*> found = MaximallySpecific(receiver, declared.name(), declared.descriptor());
  std::erase_if(found, std::not_fn(HasBody));
  if (found.size() > 1) {
    Raise(kIncompatibleClassChange, "Conflicting default methods: {}.{} {}.{}",
          found[0]->holder->name, declared.name(), found[1]->holder->name, declared.name());
  }
  if (found.empty()) {
    Raise(kAbstractMethodError,
          "Receiver class {} does not define or inherit an implementation of the resolved method "
          "'abstract {}' of interface {}.",
          receiver.JavaName(), SourceMethod("", declared.name(), declared.descriptor()),
          declared.holder->JavaName());
  }
  return *found[0];
}

}  // namespace

Field* LookUpField(Class& klass, std::string_view name, std::string_view descriptor) {
  for (const Class* holder = &klass; holder != nullptr; holder = holder->super) {
    if (Field* field = holder->FindField(name, descriptor)) return field;
    for (Class* interface : holder->interfaces) {
      if (Field* field = interface->FindField(name, descriptor)) return field;
      for (const Class* inherited : interface->all_interfaces) {
        if (Field* field = inherited->FindField(name, descriptor)) return field;
      }
    }
  }
  return nullptr;
}

Method* LookUpMethod(Class& klass, std::string_view name, std::string_view descriptor) {
  if (Method* method = klass.FindMethod(name, descriptor)) return method;
  if (name == "<init>") return nullptr;
  for (const Class* holder = klass.super; holder != nullptr; holder = holder->super) {
    Method* method = holder->FindMethod(name, descriptor);
    // An interface sees only the public instance methods of Object.
    if (method != nullptr &&
        (!klass.is_interface() || (method->Is(Flags::kPublic) && !method->is_static()))) {
      return method;
    }
  }
  const std::vector<Method*> found = MaximallySpecific(klass, name, descriptor);
  const auto with_body = std::ranges::find_if(found, HasBody);
  return with_body != found.end() ? *with_body : found.empty() ? nullptr : found[0];
}

bool IsLinkedByProgram(std::string_view holder, std::string_view name) {
  if (holder == "java/lang/invoke/MethodHandle") return name == "invoke" || name == "invokeExact";
  if (holder != "java/lang/invoke/VarHandle") return false;
  for (const std::string_view order : {"Plain", "Volatile", "Opaque", "Acquire", "Release"}) {
    if (name.ends_with(order)) name.remove_suffix(order.size());
  }
  return name == "get" || name == "set" || name.starts_with("getAnd") ||
         name.starts_with("compareAnd") || name == "weakCompareAndSet";
}

Method* LookUpPolymorphic(Class& klass, std::string_view name) {
  if (klass.name != "java/lang/invoke/MethodHandle" && klass.name != "java/lang/invoke/VarHandle") {
    return nullptr;
  }
  for (Method& method : klass.methods) {
    if (method.name() == name && method.Is(Flags::kNative) && method.Is(Flags::kVarargs))
      return &method;
  }
  return nullptr;
}

Method& Select(Class& receiver, Method& declared) {
  if (declared.vtable_index == Method::kDirect) return declared;
  if (!receiver.IsSubtypeOf(*declared.holder)) {
    Raise(kIncompatibleClassChange, "Class {} does not implement the requested interface {}",
          receiver.JavaName(), declared.holder->JavaName());
  }
  if (declared.vtable_index >= 0) return *gc::At<Method>(receiver.vtable()[declared.vtable_index]);
  for (const Class* holder = &receiver; holder != nullptr; holder = holder->super) {
    Method* method = holder->FindMethod(declared.name(), declared.descriptor());
    if (method == nullptr || method->Is(kNotInherited)) continue;
    if (!method->Is(Flags::kPublic)) Raise(kIllegalAccessError, "'{}'", method->ToString());
    return *method;
  }
  return SelectDefault(receiver, declared);
}

Method* TrySelect(Class& receiver, Method& declared) {
  try {
    return &Select(receiver, declared);
  } catch (const JavaError&) {
    return nullptr;
  }
}

Method& SelectAndCache(Class& receiver, Method& declared) {
  Method& selected = Select(receiver, declared);
  auto& slot = *gc::At<std::atomic<uint64_t>>(gc::AddressOf(&receiver) + declared.interface_offset);
  const uint64_t pair = uint64_t{Narrow(&selected)} << 32 | Narrow(&declared);
  if (uint64_t held = 0; slot.compare_exchange_strong(held, pair) || held == pair) return selected;
  auto* entry = receiver.group->New<Class::InterfaceEntry>(Class::InterfaceEntry{
      Narrow(&declared), Narrow(&selected), receiver.interface_overflow.load()});
  while (!receiver.interface_overflow.compare_exchange_weak(entry->next, entry)) {
  }
  return selected;
}

Method& SelectSpecial(Class& caller, Class& named, Method& declared) {
  const bool is_super_call = !declared.is_constructor() && !named.is_interface() &&
                             &named != &caller && caller.IsSubtypeOf(named) &&
                             !declared.Is(Flags::kPrivate);
  Class& start = is_super_call ? *caller.super : named;
  Method& found =
      is_super_call ? *LookUpMethod(start, declared.name(), declared.descriptor()) : declared;
  if (found.is_static()) {
    Raise(kIncompatibleClassChange, "Expecting non-static method '{}'", found.ToString());
  }
  return found.holder->is_interface() && found.holder != &start ? SelectDefault(start, found)
                                                                : found;
}

bool IsStaticallyBound(const Method& method) {
  return method.vtable_index == Method::kDirect || method.Is(Flags::kFinal) ||
         method.holder->Is(Flags::kFinal);
}

}  // namespace kelpie::vm

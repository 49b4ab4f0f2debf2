#include "vm/linking/resolver.h"

#include "vm/classes/access.h"
#include "vm/classes/classes.h"
#include "vm/linking/dynamic.h"
#include "vm/model/lookup.h"
#include "vm/objects/intern_table.h"

namespace kelpie::vm {

using Op = Instruction::Op;

// The first answer stands, if two threads race.
template <typename T, typename Find>
T* Resolver::Cached(uint16_t index, Find find) {
  const void* known = klass_.resolved[index].load();
  if (known == nullptr) {
    T* found = find();
    if (found == nullptr || klass_.resolved[index].compare_exchange_strong(known, found))
      return found;
  }
  return static_cast<T*>(const_cast<void*>(known));
}

Class* Resolver::ResolveClass(uint16_t index) {
  return Cached<Class>(index, [&]() -> Class* {
    const std::string_view name = pool_.ClassName(index);
    if (name == klass_.file->name) return &klass_;
    Class* found = t_ != nullptr ? &vm_.classes.Load(*t_, *klass_.loader, name)
                                 : vm_.classes.Find(*klass_.loader, name);
    if (found == nullptr) return nullptr;
    const std::optional<std::string> why = WhyInaccessible(klass_, *found);
    return why ? Fail(kIllegalAccessError, "{}", *why) : found;
  });
}

Field* Resolver::ResolveField(uint16_t index) {
  return Cached<Field>(index, [&]() -> Field* {
    const MemberRef member = pool_.Member(index);
    Class* holder = ResolveClass(member.class_index);
    if (holder == nullptr) return nullptr;
    Field* field = LookUpField(*holder, member.name, member.descriptor);
    if (field == nullptr) return Fail(kNoSuchFieldError, "{}", member.name);
    if (CanAccess(t_, klass_, *holder, *field))
      return Constrain(vm_, t_, klass_, *field) ? field : nullptr;
    return Fail(kIllegalAccessError, "class {} tried to access field {}.{}", klass_.JavaName(),
                field->holder->JavaName(), member.name);
  });
}

Method* Resolver::ResolveMethod(uint16_t index) {
  return Cached<Method>(index, [&]() -> Method* {
    const MemberRef member = pool_.Member(index);
    Class* holder = ResolveClass(member.class_index);
    if (holder == nullptr) return nullptr;
    if (holder->is_interface() != (pool_.tag(index) == Tag::kInterfaceMethod) && !klass_.trusted) {
      return Fail(kIncompatibleClassChange, "Found {} {}, but {} was expected",
                  holder->is_interface() ? "interface" : "class", holder->JavaName(),
                  holder->is_interface() ? "class" : "interface");
    }
    Method* method = LookUpMethod(*holder, member.name, member.descriptor);
    if (method == nullptr)
      return Fail(kNoSuchMethodError, "'{}'",
                  SourceMethod(holder->name, member.name, member.descriptor));
    // An array's clone() is public.
    if (CanAccess(t_, klass_, *holder, *method) || (holder->is_array() && member.name == "clone"))
      return Constrain(vm_, t_, klass_, *method) ? method : nullptr;
    return Fail(kIllegalAccessError, "class {} tried to access method '{}'", klass_.JavaName(),
                method->ToString());
  });
}

Resolver::Target Resolver::ResolveSite(Method& method, uint32_t bci) {
  if (bci >= Link::kHandler)
    return {ResolveClass(method.code().handlers[bci - Link::kHandler].class_index)};
  const Instruction instruction = Instruction::Decode(method.code().bytes, bci);
  if (instruction.op == Op::kLoadConstant) return {ResolveConstant(instruction.index)};
  if (instruction.accesses_field()) return ResolveAccess(method, instruction);
  if (instruction.is_call()) return ResolveCall(instruction);

  Class* klass = ResolveClass(instruction.index);
  if (klass != nullptr && instruction.op == Op::kNewRefArray) {
    return {t_ != nullptr ? &vm_.classes.ArrayOf(*t_, *klass) : klass->array_class.load()};
  }
  if (klass == nullptr || instruction.op != Op::kNew) return {klass};
  if (klass->Is(Flags::kAbstract | Flags::kInterface))
    return {Fail("java/lang/InstantiationError", "{}", klass->JavaName())};
  return {klass, klass};
}

Resolver::Target Resolver::ResolveAccess(const Method& method, const Instruction& instruction) {
  const Field* field = ResolveField(instruction.index);
  if (field == nullptr) return {};
  const bool is_static = instruction.op == Op::kGetStatic || instruction.op == Op::kPutStatic;
  if (field->is_static() != is_static) {
    return {Fail(kIncompatibleClassChange, "Expected {}static field {}.{}", is_static ? "" : "non-",
                 field->holder->JavaName(), field->name())};
  }
  // Before Java 9, any method of the class could write its final fields.
  constexpr uint16_t kJava9 = 53;
  const bool writes = instruction.op == Op::kPutStatic || instruction.op == Op::kPutField;
  const bool in_initialiser =
      method.name() == (is_static ? "<clinit>" : "<init>") || klass_.file->major_version < kJava9;
  if (writes && field->Is(Flags::kFinal) && !klass_.trusted &&
      (field->holder != &klass_ || !in_initialiser)) {
    return {Fail(kIllegalAccessError, "Update to final field {}.{} attempted from '{}'",
                 field->holder->JavaName(), field->name(), method.ToString())};
  }
  return {field, is_static ? field->holder : nullptr};
}

Resolver::Target Resolver::ResolveCall(const Instruction& instruction) {
  const uint16_t index = instruction.index;
  if (instruction.op == Op::kInvokeDynamic)
    return {t_ != nullptr ? &LinkCallSite(*t_, klass_, index) : nullptr};
  const MemberRef member = pool_.Member(index);
  if (instruction.op == Op::kInvokeVirtual &&
      IsLinkedByProgram(pool_.ClassName(member.class_index), member.name)) {
    // Not through Cached(), where other instructions would take it for a Method.
    return {t_ != nullptr ? &LinkPolymorphicCall(*t_, klass_, index) : nullptr};
  }
  Method* method = ResolveMethod(index);
  if (method == nullptr) return {};
  const bool is_static = instruction.op == Op::kInvokeStatic;
  if (method->is_static() != is_static) {
    return {Fail(kIncompatibleClassChange, "Expected {}static method '{}'", is_static ? "" : "non-",
                 method->ToString())};
  }
  if (instruction.op == Op::kInvokeSpecial)
    method = &SelectSpecial(klass_, *ResolveClass(member.class_index), *method);
  return {method, is_static ? method->holder : nullptr};
}

const void* Resolver::ResolveConstant(uint16_t index) {
  if (pool_.tag(index) == Tag::kClass) return ResolveClass(index);
  return Cached<const Cell>(index, [&]() -> const Cell* {
    if (pool_.tag(index) != Tag::kString)
      return t_ != nullptr ? &ResolveDynamicConstant(*t_, klass_, index) : nullptr;
    const std::string_view text = pool_.Text(pool_[index].first);
    return t_ != nullptr ? &vm_.strings.Literal(*t_, *klass_.group, text)
                         : vm_.strings.FindLiteral(text);
  });
}

}  // namespace kelpie::vm

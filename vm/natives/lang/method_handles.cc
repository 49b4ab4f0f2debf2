// MethodHandleNatives: how java.lang.invoke finds members. Calls through them are the compiler's.

#include "vm/calls/boxing.h"
#include "vm/linking/bootstraps.h"
#include "vm/linking/dynamic.h"
#include "vm/model/lookup.h"
#include "vm/natives/lang/members.h"
#include "vm/natives/natives.h"
#include "vm/objects/intern_table.h"

namespace kelpie::vm {
namespace {

constinit KnownField<Ref> member_class("clazz");
constinit KnownField<Ref> member_name("name");
constinit KnownField<Ref> member_type("type");
constinit KnownField<Ref> member_method("method");
constinit KnownField<int32_t> member_flags("flags");
constinit KnownField<Ref> type_result("rtype");
constinit KnownField<Ref> type_parameters("ptypes");
constinit KnownField<Ref> call_site_target("target");

// Above the modifiers in MemberName.flags.
constexpr int32_t kIsMethod = 0x10000;
constexpr int32_t kIsConstructor = 0x20000;
constexpr int32_t kIsField = 0x40000;
constexpr int32_t kCallerSensitive = 0x100000;
constexpr int32_t kTrustedFinal = 0x200000;
constexpr int kKindShift = 24;

void Describe(Thread& t, Handle member, const Member& target, int32_t flags, HandleKind kind) {
  member_class.Set(t, member, target.holder->mirror.load());
  member_flags.Set(t, member,
                   target.info->flags.bits | flags | static_cast<int32_t>(kind) << kKindShift);
}

void DescribeField(Thread& t, Handle member, Field& field, bool setter) {
  const int kind =
      static_cast<int>(HandleKind::kGetField) + (field.is_static() ? 1 : 0) + (setter ? 2 : 0);
  Describe(t, member, field, kIsField | (IsTrustedFinal(field) ? kTrustedFinal : 0),
           static_cast<HandleKind>(kind));
  member_name_field.Set(t, member, Narrow(&field));
}

Field& FieldOf(Thread& t, Handle member) {
  return *gc::At<Field>(member_name_field.Get(t, *member));
}

// `type` is a Class, a MethodType or already a descriptor.
std::string DescriptorOf(Thread& t, Handle type) {
  if (&type.klass() == &t.vm().classes.string_class()) return ToModifiedUtf8(t, type);
  if (&type.klass() == &t.vm().classes.class_class()) return ClassOfMirror(t, *type).Descriptor();
  std::string descriptor = "(";
  const Ref parameters = type_parameters.Get(t, *type);
  for (int32_t i = 0; i < LengthOf(parameters); ++i)
    descriptor += ClassOfMirror(t, GetElement(t, parameters, i)).Descriptor();
  return descriptor + ")" + ClassOfMirror(t, type_result.Get(t, *type)).Descriptor();
}

// invokeBasic and the linkTo methods exist only as calls, so this makes a method that has one such
// call.
Method& WrapPolymorphic(Thread& t, const Method& method, const std::string& descriptor) {
  const std::string wrapped =
      method.is_static() ? descriptor : "(Ljava/lang/Object;" + descriptor.substr(1);
  ClassWriter writer("java/lang/invoke/Wrapper", {});
  LoadParameters(writer, MethodType(wrapped));
  writer.OnMember(
      method.is_static() ? ClassWriter::Opcode::kInvokeStatic : ClassWriter::Opcode::kInvokeVirtual,
      method.holder->name, method.name(), descriptor);
  writer.AddMethod(Flags::kStatic, method.name(), wrapped);
  return DefineHelper(t, *method.holder, writer, /*own_group=*/true);
}

// Returns the error if it cannot.
std::optional<JavaError> Resolve(Thread& t, Handle member, Handle caller) {
  Class& klass = ClassOfMirror(t, member_class.Get(t, *member));
  const std::string name = ToModifiedUtf8(t, Local(t, member_name.Get(t, *member)));
  const std::string descriptor = DescriptorOf(t, Local(t, member_type.Get(t, *member)));
  const int32_t flags = member_flags.Get(t, *member);
  const auto kind = static_cast<HandleKind>(flags >> kKindShift & 0xF);
  Initialiser::Link(t, klass);
  if ((flags & kIsField) != 0) {
    Field* field = LookUpField(klass, name, descriptor);
    if (field == nullptr) return JavaError(kNoSuchFieldError, name);
    DescribeField(t, member, *field, kind >= HandleKind::kPutField);
    return std::nullopt;
  }
  if (Method* polymorphic =
          IsLinkedByProgram(klass.name, name) ? nullptr : LookUpPolymorphic(klass, name)) {
    Describe(t, member, *polymorphic, kIsMethod,
             polymorphic->is_static() ? kind : HandleKind::kInvokeSpecial);
    SetTarget(t, member, WrapPolymorphic(t, *polymorphic, descriptor));
    return std::nullopt;
  }
  Method* method =
      IsLinkedByProgram(klass.name, name) ? nullptr : LookUpMethod(klass, name, descriptor);
  if (method == nullptr)
    return JavaError(kNoSuchMethodError,
                     fmt::format("'{}'", SourceMethod(klass.name, name, descriptor)));
  if (method->is_static() != (kind == HandleKind::kInvokeStatic))
    return JavaError(kIncompatibleClassChange, method->ToString());
  if (kind == HandleKind::kInvokeSpecial && caller)
    method = &SelectSpecial(ClassOfMirror(t, *caller), klass, *method);
  DescribeMethod(t, member, *method, kind);
  return std::nullopt;
}

void Expand(Thread& t, Handle member) {
  const bool is_field = (member_flags.Get(t, *member) & kIsField) != 0;
  if (is_field ? member_name_field.Get(t, *member) == 0 : !member_method.Get(t, *member)) return;
  const Member& target = is_field ? static_cast<Member&>(FieldOf(t, member)) : TargetOf(t, *member);
  if (!member_name.Get(t, *member))
    member_name.Set(t, member, t.vm().strings.Name(t, *target.holder, target.name()));
  if (!member_type.Get(t, *member)) member_type.Set(t, member, NewString(t, target.descriptor()));
}

// For the JDK's assertions, which ask only whether a call is dispatched, and on what kind of thing.
Ref VmInfoOf(Thread& t, Handle member) {
  const int32_t flags = member_flags.Get(t, *member);
  const auto kind = static_cast<HandleKind>(flags >> kKindShift & 0xF);
  const bool is_field = (flags & kIsField) != 0;
  const bool dispatches =
      kind == HandleKind::kInvokeVirtual || kind == HandleKind::kInvokeInterface;
  const int64_t index = is_field ? FieldOf(t, member).offset : dispatches ? int64_t{0} : -1;
  return NewArrayOf(t, t.vm().classes.object_class(), 2, [&](size_t i) {
    return i == 0 ? Box(t, Kind::kLong, index) : is_field ? member_class.Get(t, *member) : *member;
  });
}

}  // namespace

void DescribeMethod(Thread& t, Handle member, Method& method, HandleKind kind) {
  if (method.is_static()) {
    kind = HandleKind::kInvokeStatic;
  } else if (kind == HandleKind::kInvokeSpecial || IsStaticallyBound(method)) {
    kind = HandleKind::kInvokeSpecial;
  } else {
    kind =
        method.holder->is_interface() ? HandleKind::kInvokeInterface : HandleKind::kInvokeVirtual;
  }
  const bool sensitive =
      method.holder->trusted && method.HasAnnotation("Ljdk/internal/reflect/CallerSensitive;");
  Describe(
      t, member, method,
      (method.is_constructor() ? kIsConstructor : kIsMethod) | (sensitive ? kCallerSensitive : 0),
      kind);
  SetTarget(t, member, method);
}

const NativeGroup kMethodHandleNatives([](Natives& natives) {
  const auto offset_of = [](Thread& t, Handle member) -> int64_t {
    return FieldOf(t, member).offset;
  };
  const auto set_target = [](Thread& t, Handle site, Handle target) {
    call_site_target.Set(t, site, *target);
    std::atomic_thread_fence(std::memory_order_seq_cst);
  };
  natives.Of("java/lang/invoke/MethodHandleNatives")
      .Ignore({"clearCallSiteContext"})
      // Like HotSpot's product builds, it has no list of constants for the JDK to check.
      .AddConstants({{"getNamedCon", 0}})
      .Add("getMemberVMInfo", kCalls<VmInfoOf>)
      .Add("objectFieldOffset", offset_of)
      .Add("staticFieldOffset", offset_of)
      .Add("staticFieldBase", [](Thread& t, Handle member) { return FieldOf(t, member).base; })
      .Add("setCallSiteTargetNormal", set_target)
      .Add("setCallSiteTargetVolatile", set_target)
      .Add("expand", kCalls<Expand>)
      .Add("init",
           [](Thread& t, Handle member, Handle reflected) {
             if (reflected.klass().name == "java/lang/reflect/Field")
               return DescribeField(t, member, ReflectedField(t, *reflected), false);
             Method& method = ReflectedMethod(t, *reflected);
             if (LookUpPolymorphic(*method.holder, method.name()) != &method)
               DescribeMethod(t, member, method, HandleKind::kInvokeVirtual);
           })
      .Add("resolve", [](Thread& t, Handle member, Handle caller, int32_t, bool speculative) {
        const std::optional<JavaError> error = Resolve(t, member, caller);
        if (error && !speculative) throw JavaError(*error);
        return error ? Ref() : *member;
      });
});

}  // namespace kelpie::vm

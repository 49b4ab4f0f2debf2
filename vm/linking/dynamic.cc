#include "vm/linking/dynamic.h"

#include "vm/calls/boxing.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/classes/initialiser.h"
#include "vm/classes/mirrors.h"
#include "vm/linking/bootstraps.h"
#include "vm/linking/resolver.h"
#include "vm/objects/intern_table.h"
#include "vm/objects/unloading.h"

namespace kelpie::vm {
namespace {

constexpr const char* kNatives = "java/lang/invoke/MethodHandleNatives";

constinit KnownField<Ref> member_name_method("method");
constinit KnownField<Ref> resolved_method_keeper("vmKeeper");

Ref NameOf(Thread& t, const Class& caller, const MemberRef& member) {
  return t.vm().strings.Name(t, caller, member.name);
}

// A MethodType or a Class.
Ref TypeOf(Thread& t, Class& caller, const MemberRef& member) {
  if (member.descriptor.starts_with('('))
    return NewMethodType(t, *caller.loader, member.descriptor);
  return t.vm().classes.LoadType(t, *caller.loader, member.descriptor).mirror.load();
}

// Any loadable constant, as an object.
Ref BoxedConstant(Thread& t, Class& caller, uint16_t index) {
  const ConstantPool& pool = caller.file->pool;
  switch (pool.tag(index)) {
    case Tag::kInteger: return Box(t, Kind::kInt, pool[index].bits);
    case Tag::kFloat: return Box(t, Kind::kFloat, pool[index].bits);
    case Tag::kLong: return Box(t, Kind::kLong, pool[index].bits);
    case Tag::kDouble: return Box(t, Kind::kDouble, pool[index].bits);
    case Tag::kClass: return Resolver(t.vm(), &t, caller).ResolveClass(index)->mirror.load();
    default: break;
  }
  // A constant can be among its own arguments.
  if (gc::AddressOf(__builtin_frame_address(0)) < t.stack_limit) Throw(t, NewStackOverflowError(t));
  const auto& cell = *static_cast<const Cell*>(Resolver(t.vm(), &t, caller).ResolveConstant(index));
  const Kind kind =
      pool.tag(index) == Tag::kDynamic ? KindOf(pool.Member(index).descriptor) : Kind::kRef;
  return Box(t, kind, LoadBits(t, cell.base, cell.offset, kind));
}

// What MethodHandleNatives takes to run the bootstrap method of a call site or constant.
struct Bootstrap {
  Bootstrap(Thread& t, Class& caller, uint16_t index)
      : entry(caller.file->bootstrap_methods[caller.file->pool[index].first]),
        method(t, BoxedConstant(t, caller, entry.handle)),
        name(t, NameOf(t, caller, caller.file->pool.Member(index))),
        type(t, TypeOf(t, caller, caller.file->pool.Member(index))),
        arguments(
            t, NewArrayOf(t, t.vm().classes.object_class(), entry.arguments.size(),
                          [&](size_t i) { return BoxedConstant(t, caller, entry.arguments[i]); })) {
  }

  const BootstrapMethod& entry;
  Local method;
  Local name;
  Local type;
  Local arguments;
};

const CallSite& NewCallSite(Thread& t, Class& caller, Ref invoker, Handle appendix_box) {
  Method& target = TargetOf(t, invoker);
  Unloading::Depend(t, *caller.group, *target.holder);
  t.vm().initialiser.Initialise(t, *target.holder);
  const Local appendix(t, GetElement(t, *appendix_box, 0));
  return *caller.group->New<CallSite>(
      CallSite{&target, Unloading::NewCell(t, *caller.group, appendix)});
}

Ref NewMethodHandle(Thread& t, Class& caller, const Constant& constant) {
  const MemberRef member = caller.file->pool.Member(constant.second);
  const Class& holder = *Resolver(t.vm(), &t, caller).ResolveClass(member.class_index);
  return CallStatic<Ref>(t, kNatives, "linkMethodHandleConstant",
                         "(Ljava/lang/Class;ILjava/lang/Class;Ljava/lang/String;Ljava/lang/"
                         "Object;)Ljava/lang/invoke/MethodHandle;",
                         MirrorOf(caller), int32_t{constant.first}, MirrorOf(holder),
                         Local(t, NameOf(t, caller, member)), Local(t, TypeOf(t, caller, member)));
}

}  // namespace

Ref NewMethodType(Thread& t, Loader& loader, std::string_view descriptor) {
  const MethodType type(descriptor);
  const Local parameters(t, LoadClassArray(t, loader, type.parameters));
  return CallStatic<Ref>(t, kNatives, "findMethodHandleType",
                         "(Ljava/lang/Class;[Ljava/lang/Class;)Ljava/lang/invoke/MethodType;",
                         MirrorOf(t.vm().classes.LoadType(t, loader, type.result)), parameters);
}

Method& TargetOf(Thread& t, Ref member_name) {
  return *gc::At<Method>(resolved_method_target.Get(t, member_name_method.Get(t, member_name)));
}

void SetTarget(Thread& t, Handle member_name, Method& target) {
  const Local keeper(t, target.holder->group->keeper());
  const Local resolved(t, Construct(t, "java/lang/invoke/ResolvedMethodName", "()V"));
  resolved_method_target.Set(t, resolved, Narrow(&target));
  resolved_method_keeper.Set(t, resolved, *keeper);
  member_name_method.Set(t, member_name, *resolved);
}

const CallSite& LinkCallSite(Thread& t, Class& caller, uint16_t index) {
  if (Method* target = LinkJavacBootstrap(t, caller, index)) {
    return *caller.group->New<CallSite>(
        CallSite{target, Unloading::NewCell(t, *caller.group, Kind::kRef)});
  }
  const Bootstrap bootstrap(t, caller, index);
  const Local appendix(t, NewArray(t, Kind::kRef, 1));
  const Ref invoker =
      CallStatic<Ref>(t, kNatives, "linkCallSite",
                      "(Ljava/lang/Object;ILjava/lang/Object;Ljava/lang/Object;Ljava/lang/"
                      "Object;Ljava/lang/Object;[Ljava/lang/Object;)Ljava/lang/invoke/MemberName;",
                      MirrorOf(caller), int32_t{index}, bootstrap.method, bootstrap.name,
                      bootstrap.type, bootstrap.arguments, appendix);
  return NewCallSite(t, caller, invoker, appendix);
}

const CallSite& LinkPolymorphicCall(Thread& t, Class& caller, uint16_t index) {
  const MemberRef member = caller.file->pool.Member(index);
  const Class& holder = *Resolver(t.vm(), &t, caller).ResolveClass(member.class_index);
  const Local appendix(t, NewArray(t, Kind::kRef, 1));
  const Ref invoker = CallStatic<Ref>(
      t, kNatives, "linkMethod",
      "(Ljava/lang/Class;ILjava/lang/Class;Ljava/lang/String;Ljava/lang/Object;[Ljava/lang/"
      "Object;)Ljava/lang/invoke/MemberName;",
      MirrorOf(caller), static_cast<int32_t>(HandleKind::kInvokeVirtual), MirrorOf(holder),
      Local(t, NameOf(t, caller, member)), Local(t, TypeOf(t, caller, member)), appendix);
  return NewCallSite(t, caller, invoker, appendix);
}

const Cell& ResolveDynamicConstant(Thread& t, Class& caller, uint16_t index) {
  const ConstantPool& pool = caller.file->pool;
  Local value(t, Ref());
  Kind kind = Kind::kRef;
  if (pool.tag(index) == Tag::kMethodType) {
    value.Set(NewMethodType(t, *caller.loader, pool.Text(pool[index].first)));
  } else if (pool.tag(index) == Tag::kMethodHandle) {
    value.Set(NewMethodHandle(t, caller, pool[index]));
  } else {
    const Bootstrap bootstrap(t, caller, index);
    kind = KindOf(pool.Member(index).descriptor);
    value.Set(CallStatic<Ref>(t, kNatives, "linkDynamicConstant",
                              "(Ljava/lang/Object;ILjava/lang/Object;Ljava/lang/Object;Ljava/lang/"
                              "Object;Ljava/lang/Object;)Ljava/lang/Object;",
                              MirrorOf(caller), int32_t{index}, bootstrap.method, bootstrap.name,
                              bootstrap.type, bootstrap.arguments));
  }
  const Cell cell = Unloading::NewCell(t, *caller.group, kind);
  StoreBits(t, cell.base, cell.offset, kind,
            kind == Kind::kRef ? (*value).address() : Unbox(t, *value, kind));
  return *caller.group->New<Cell>(cell);
}

}  // namespace kelpie::vm

#include "vm/classes/initialiser.h"

#include <algorithm>
#include <mutex>

#include "gc/heap/runtime_heap.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/access.h"
#include "vm/classes/classes.h"
#include "vm/classfile/verifier.h"
#include "vm/model/lookup.h"
#include "vm/objects/intern_table.h"

namespace kelpie::vm {
namespace {

using State = Class::State;

constexpr const char* kInInitializer = "java/lang/ExceptionInInitializerError";

bool HasDefaultMethod(const Class& interface) {
  return std::ranges::any_of(interface.methods, [](const Method& method) {
    return !method.Is(Flags::kAbstract | Flags::kStatic);
  });
}

void VerifyCode(Thread& t, Class& klass) {
  const auto load = [&](std::string_view name) -> Class& {
    return name == klass.file->name ? klass : t.vm().classes.Load(t, *klass.loader, name);
  };
  const ClassRelation is_assignable = [&](std::string_view from, std::string_view to) {
    const gc::Resumption running(t.vm().heap, t);
    const Class& target = load(to);
    return target.is_interface() || load(from).IsSubtypeOf(target);
  };
  const ProtectionTest needs_own_receiver = [&](const MemberRef& member) {
    Class* named = klass.super;
    while (named != nullptr && named->name != klass.file->pool.ClassName(member.class_index))
      named = named->super;
    if (named == nullptr) return false;
    const Member* found =
        member.descriptor.starts_with('(')
            ? static_cast<Member*>(LookUpMethod(*named, member.name, member.descriptor))
            : LookUpField(*named, member.name, member.descriptor);
    return found != nullptr && NeedsOwnReceiver(klass, *found);
  };
  const gc::Suspension suspended(t.vm().heap, t);
  for (const MemberInfo& method : klass.file->methods)
    VerifyMethod(*klass.file, method, is_assignable, needs_own_receiver);
}

void SetConstantFields(Thread& t, Class& klass) {
  const ConstantPool& pool = klass.file->pool;
  for (const Field& field : klass.fields) {
    const uint16_t index =
        field.is_static() ? field.info->attributes.FindIndex(pool, "ConstantValue") : 0;
    if (index == 0) continue;
    const uint64_t bits =
        field.kind() == Kind::kRef
            ? t.vm().strings.Name(t, klass, pool.Text(pool[index].first)).address()
            : pool[index].bits;
    StoreBits(t, field.base, field.offset, field.kind(), bits);
    t.Poll();
  }
}

}  // namespace

void Initialiser::Link(Thread& t, Class& klass) {
  if (klass.state.load() != State::kLoaded) return;
  if (klass.super != nullptr) Link(t, *klass.super);
  for (Class* interface : klass.interfaces) Link(t, *interface);
  if (!klass.trusted) VerifyCode(t, klass);
  ConstrainOverriding(t, klass);
  auto loaded = State::kLoaded;
  klass.state.compare_exchange_strong(loaded, State::kLinked);
}

void Initialiser::InitialiseSlowly(Thread& t, Class& klass) {
  Link(t, klass);
  bool ours = false;
  finished_.Await(t, [&] {
    const std::scoped_lock guard(lock_);
    ours = klass.state.load() == State::kLinked;
    if (ours) {
      klass.initialiser = &t;
      klass.state.store(State::kInitialising);
    }
    return klass.state.load() != State::kInitialising || klass.initialiser == &t;
  });
  if (klass.state.load() == State::kFailed) {
    ThrowCausedBy(t, JavaError(kNoClassDefFound, "Could not initialize class " + klass.JavaName()),
                  Local(t, NewException(t, JavaError(kInInitializer, klass.failure))));
  }
  if (!ours) return;

  const Local failure(t, Catch(t, [&] {
                        SetConstantFields(t, klass);
                        InitialiseSupertypes(t, klass);
                        if (Method* initialiser = klass.FindMethod("<clinit>", "()V"))
                          Call(t, *initialiser);
                      }));
  if (failure)
    klass.failure =
        fmt::format("Exception {} [in thread \"{}\"]", DescribeException(t, failure), t.label);
  klass.state.store(failure ? State::kFailed : State::kInitialised);
  finished_.WakeAll();
  if (!failure) return;
  if (IsInstance(*failure, "java/lang/Error")) Throw(t, *failure);
  Throw(t, Construct(t, kInInitializer, "(Ljava/lang/Throwable;)V", failure));
}

void Initialiser::InitialiseSupertypes(Thread& t, Class& klass) {
  if (klass.is_interface()) return;
  if (klass.super != nullptr) Initialise(t, *klass.super);
  // Each interface comes after its own superinterfaces.
  std::vector<const Class*> seen;
  const std::function<void(const Class&)> visit = [&](const Class& type) {
    for (Class* interface : type.interfaces) {
      if (std::ranges::count(seen, interface) != 0) continue;
      visit(*seen.emplace_back(interface));
      if (HasDefaultMethod(*interface)) Initialise(t, *interface);
    }
  };
  visit(klass);
}

Class& Initialiser::Initialised(Thread& t, std::string_view name) {
  Class& klass = t.vm().classes.LoadBoot(t, name);
  Initialise(t, klass);
  return klass;
}

}  // namespace kelpie::vm

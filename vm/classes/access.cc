#include "vm/classes/access.h"

#include <algorithm>

#include "gc/heap/runtime_heap.h"
#include "vm/classes/classes.h"
#include "vm/classes/mirrors.h"
#include "vm/model/lookup.h"

namespace kelpie::vm {
namespace {

// For a public class, and code in the class `name` of `loader`.
std::optional<std::string> WhyUnexported(const Loader& loader, std::string_view name,
                                         const Class& klass) {
  const std::string_view package = PackageOf(klass.name);
  const Module& user = loader.ModuleOf(PackageOf(name));
  const Module& home = klass.loader->ModuleOf(package);
  // Package kelpie is in no module that a program could require.
  if (klass.trusted && !home.is_named()) return std::nullopt;
  if (user.Reads(home) && home.Exports(package, user)) return std::nullopt;
  return fmt::format("class {} (in {}) cannot access class {} (in {}) because {}", WithDots(name),
                     user.ToString(), klass.JavaName(), home.ToString(),
                     !user.Reads(home)
                         ? fmt::format("{} does not read {}", user.ToString(), home.ToString())
                         : fmt::format("{} does not export {} to {}", home.ToString(),
                                       WithDots(package), user.ToString()));
}

bool IsPermittedBy(const Class& super, const ClassFile& file, const Loader& loader) {
  const ConstantPool& pool = super.file->pool;
  const std::vector<uint16_t> permitted =
      super.file->attributes.FindIndexes(pool, "PermittedSubclasses");
  if (permitted.empty()) return true;
  const std::string_view package = PackageOf(file.name);
  return &loader.ModuleOf(package) == &super.loader->ModuleOf(PackageOf(super.name)) &&
         (file.flags.Has(Flags::kPublic) || package == PackageOf(super.name)) &&
         std::ranges::any_of(permitted,
                             [&](uint16_t index) { return pool.ClassName(index) == file.name; });
}

// Whether the class has a method like `method`, of its own or from a supertype, from another
// loader. That is seldom so, and is quicker to find out than which method it selects.
bool MayHaveForeign(const Class& klass, const Method& method) {
  const auto has_one = [&](const Class* type) {
    return type->loader != method.holder->loader &&
           type->FindMethod(method.name(), method.descriptor()) != nullptr;
  };
  for (const Class* type = &klass; type != nullptr; type = type->super) {
    if (has_one(type)) return true;
  }
  return std::ranges::any_of(klass.all_interfaces, has_one);
}

}  // namespace

std::optional<std::string> WhyInaccessible(const Class& from, const Class& klass) {
  if (klass.is_array()) return WhyInaccessible(from, *klass.element);
  if (from.trusted || klass.is_primitive() || from.InSamePackage(klass)) return std::nullopt;
  if (klass.Is(Flags::kPublic)) return WhyUnexported(*from.loader, from.name, klass);
  return fmt::format("failed to access class {} from class {}", klass.JavaName(), from.JavaName());
}

bool CanAccess(Thread* t, Class& from, const Class& named, const Member& member) {
  Class& holder = *member.holder;
  if (from.trusted || member.Is(Flags::kPublic) || &from == &holder) return true;
  if (member.Is(Flags::kPrivate)) {
    if (t == nullptr)
      return from.nest_host.load() != nullptr && from.nest_host.load() == holder.nest_host.load();
    return &t->vm().classes.NestHostOf(*t, from) == &t->vm().classes.NestHostOf(*t, holder);
  }
  if (from.InSamePackage(holder)) return true;
  return member.Is(Flags::kProtected) && from.IsSubtypeOf(holder) &&
         (member.is_static() || from.IsSubtypeOf(named) || named.IsSubtypeOf(from));
}

bool NeedsOwnReceiver(const Class& from, const Member& member) {
  return member.Is(Flags::kProtected) && !member.is_static() && !from.InSamePackage(*member.holder);
}

void CheckCanExtend(const ClassFile& file, const Loader& loader, const Class& super) {
  if (super.Is(Flags::kPublic)) {
    if (const std::optional<std::string> why = WhyUnexported(loader, file.name, super)) {
      Raise(kIllegalAccessError, "super{} check failed: {}",
            super.is_interface() ? "interface" : "class access", *why);
    }
  } else if (super.loader != &loader || PackageOf(super.name) != PackageOf(file.name)) {
    Raise(kIllegalAccessError, "class {} cannot access its supertype {}", WithDots(file.name),
          super.JavaName());
  }
  if (!IsPermittedBy(super, file, loader)) {
    Raise(kIncompatibleClassChange, "class {} cannot inherit from sealed type {}",
          WithDots(file.name), super.JavaName());
  }
}

bool Constrain(Vm& vm, Thread* t, const Class& user, const Member& member) {
  const Class& holder = *member.holder;
  if (user.loader == holder.loader || !Constraints::MayMatterTo(member.descriptor())) return true;
  Constraints& constraints = vm.classes.constraints();
  if (t == nullptr)
    return constraints.HoldAlready(*user.loader, *holder.loader, member.descriptor());
  const std::optional<std::string_view> disputed = [&] {
    const gc::Suspension suspended(vm.heap, *t);
    return constraints.Impose(*user.loader, *holder.loader, member.descriptor());
  }();
  if (!disputed) return true;
  Raise(kLinkageError,
        "loader constraint violation: {}, in {}, and {}, in {}, have different Class objects for "
        "the type {}, which {}.{} uses",
        user.JavaName(), DescribeHome(*t, user), holder.JavaName(), DescribeHome(*t, holder),
        WithDots(*disputed), holder.JavaName(), member.name());
}

void ConstrainOverriding(Thread& t, Class& klass) {
  if (klass.loader->is_boot() || klass.is_interface()) return;
  const std::span<uint32_t> inherited = klass.super->vtable();
  for (size_t slot = 0; slot < inherited.size(); ++slot) {
    if (klass.vtable()[slot] != inherited[slot])
      Constrain(t.vm(), &t, klass, *gc::At<Method>(inherited[slot]));
  }
  for (const Class* interface : klass.all_interfaces) {
    for (Method& method : interface->methods) {
      if (method.vtable_index != Method::kByInterface ||
          !Constraints::MayMatterTo(method.descriptor()) || !MayHaveForeign(klass, method)) {
        continue;
      }
      if (const Method* selected = TrySelect(klass, method))
        Constrain(t.vm(), &t, *selected->holder, method);
    }
    t.Poll();
  }
}

}  // namespace kelpie::vm

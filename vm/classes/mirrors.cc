#include "vm/classes/mirrors.h"

#include <map>

#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/objects/strings.h"
#include "vm/objects/unloading.h"

namespace kelpie::vm {
namespace {

constinit KnownField<int64_t> mirror_class("vmClass");
constinit KnownField<Ref> mirror_loader("classLoader");
constinit KnownField<Ref> mirror_module("module");
constinit KnownField<Ref> mirror_component("componentType");
constinit KnownField<Ref> mirror_class_data("classData");
constinit KnownField<Ref> mirror_keeper("vmKeeper");
constinit KnownField<int64_t> class_loader_loader("vmLoader");
constinit KnownField<Ref> class_loader_keeper("vmKeeper");
constinit KnownField<Ref> class_loader_name("name");
constinit KnownField<Ref> class_loader_name_and_id("nameAndId");
constinit KnownField<Ref> class_loader_unnamed_module("unnamedModule");
constinit KnownField<Ref> module_loader("loader");
constinit KnownField<Ref> module_name("name");
constinit KnownField<int64_t> module_module("vmModule");

MemberInfo Added(std::string_view name, std::string_view descriptor) {
  return {{Flags::kPrivate}, name, descriptor};
}

Ref ModuleFor(Thread& t, const Class& klass) {
  if (klass.is_array()) return mirror_module.Get(t, klass.element->mirror.load());
  const Loader& loader = *klass.loader;
  const std::string_view package = klass.is_primitive() ? "java/lang" : PackageOf(klass.name);
  const Module& module = loader.ModuleOf(package);
  if (!module.is_named() && !loader.is_boot())
    return class_loader_unnamed_module.Get(t, Load(t, loader.object()));
  const bool has_started = !loader.is_boot() || loader.ModuleOf("java/lang").is_named();
  return has_started && module.object.base ? Load(t, module.object) : Ref();
}

// Classes that were loaded before their module existed.
void SetModules(Thread& t, const Class* klass) {
  for (; klass != nullptr; klass = klass->array_class.load())
    mirror_module.Set(t, MirrorOf(*klass), ModuleFor(t, *klass));
}

}  // namespace

std::span<const MemberInfo> AddedFieldsOf(std::string_view class_name) {
  static const MemberInfo kKeeper = Added("vmKeeper", "Ljava/lang/Object;");
  static const std::map<std::string_view, std::vector<MemberInfo>> kAdded = {
      {"java/lang/Class",
       {Added("vmClass", "J"), Added("vmProtectionDomain", "Ljava/lang/Object;"),
        Added("vmSigners", "Ljava/lang/Object;"), kKeeper}},
      {"java/lang/ClassLoader", {Added("vmLoader", "J"), kKeeper}},
      {"java/lang/Module", {Added("vmModule", "J")}},
      {"java/lang/Thread", {Added("vmAwaited", "Ljava/lang/Object;")}},
      {"java/lang/invoke/MemberName", {Added("vmField", "J")}},
      {"java/lang/invoke/ResolvedMethodName", {Added("vmTarget", "J"), kKeeper}},
      {"java/lang/ref/FinalReference", {Added("vmEnqueued", "Z")}},
  };
  const auto found = kAdded.find(class_name);
  return found != kAdded.end() ? found->second : std::span<const MemberInfo>();
}

void CreateMirror(Thread& t, Class& klass, Handle protection_domain, Handle class_data) {
  klass.mirror.store(Unloading::NewPart(t, *klass.group, t.vm().classes.class_class()));
  const Handle mirror = MirrorOf(klass);
  mirror_class.Set(t, mirror, Narrow(&klass));
  mirror_keeper.Set(t, mirror, klass.group->keeper());
  if (!klass.loader->is_boot()) mirror_loader.Set(t, mirror, Load(t, klass.loader->object()));
  if (klass.is_array()) mirror_component.Set(t, mirror, klass.element->mirror.load());
  mirror_module.Set(t, mirror, ModuleFor(t, klass));
  mirror_protection_domain.Set(t, mirror, *protection_domain);
  mirror_class_data.Set(t, mirror, *class_data);
}

Class& ClassOfMirror(Thread& t, Ref mirror) {
  if (!mirror) Raise(kNullPointer);
  return *gc::At<Class>(mirror_class.Get(t, mirror));
}

Loader& LoaderOf(Thread& t, Handle class_loader) {
  if (!class_loader) return t.vm().classes.boot_loader();
  if (class_loader_loader.Get(t, *class_loader) == 0) {
    // The JDK holds its platform and application loaders for ever.
    const bool is_mortal = !IsInstance(*class_loader, "jdk/internal/loader/BuiltinClassLoader");
    ClassGroup& group = is_mortal ? Unloading::NewGroup(t, class_loader) : ClassGroup::Permanent();
    const Cell cell = is_mortal ? Unloading::LoaderCellOf(group) : NewCell(t, class_loader);
    const uint32_t offset = class_loader_loader.OffsetIn(*class_loader);
    const gc::Address loader = gc::AddressOf(group.New<Loader>(group, cell));
    if (CompareExchangeBits(t, *class_loader, offset, Kind::kLong, 0, loader) == 0)
      class_loader_keeper.Set(t, class_loader, group.keeper());
  }
  return *gc::At<Loader>(class_loader_loader.Get(t, *class_loader));
}

Module& ModuleOf(Thread& t, Handle module) {
  if (const int64_t named = module_module.Get(t, *module)) return *gc::At<Module>(named);
  return LoaderOf(t, Local(t, module_loader.Get(t, *module))).unnamed_module();
}

void DefineModule(Thread& t, Handle object, bool is_open, std::span<const std::string> packages) {
  Loader& loader = LoaderOf(t, Local(t, module_loader.Get(t, *object)));
  const Local name(t, module_name.Get(t, *object));
  Module& module =
      name ? *loader.group().New<Module>(ToUtf8(t, name), is_open) : loader.unnamed_module();
  module.object = Unloading::NewCell(t, loader.group(), object);
  module_module.Set(t, object, static_cast<int64_t>(gc::AddressOf(&module)));
  for (const std::string& package : packages) loader.AddPackage(WithSlashes(package), module);
  if (!loader.is_boot() || module.name() != "java.base") return;
  for (const Class* klass : loader.classes()) {
    SetModules(t, klass);
    t.Poll();
  }
  for (const PrimitiveInfo& primitive : Primitives())
    SetModules(t, &t.vm().classes.Primitive(primitive.kind));
}

Ref ModuleNameOf(Thread& t, const Class& klass) {
  const Ref module = mirror_module.Get(t, klass.mirror.load());
  return module ? module_name.Get(t, module) : Ref();
}

Ref LoaderNameOf(Thread& t, const Class& klass) {
  return klass.loader->is_boot() ? Ref()
                                 : class_loader_name.Get(t, Load(t, klass.loader->object()));
}

std::string DescribeHome(Thread& t, const Class& klass) {
  const Local module(t, ModuleNameOf(t, klass));
  return fmt::format("{} of loader {}", module ? "module " + ToUtf8(t, module) : "unnamed module",
                     DescribeLoader(t, *klass.loader));
}

std::string DescribeLoader(Thread& t, const Loader& loader) {
  if (loader.is_boot()) return "'bootstrap'";
  return ToUtf8(t, Local(t, class_loader_name_and_id.Get(t, Load(t, loader.object()))));
}

Ref NewClassArray(Thread& t, std::span<Class* const> classes) {
  return NewArrayOf(t, t.vm().classes.class_class(), classes.size(),
                    [&](size_t i) { return classes[i]->mirror.load(); });
}

Ref LoadClassArray(Thread& t, Loader& loader, std::span<const std::string_view> descriptors) {
  std::vector<Class*> classes;
  for (const std::string_view descriptor : descriptors)
    classes.push_back(&t.vm().classes.LoadType(t, loader, descriptor));
  return NewClassArray(t, classes);
}

}  // namespace kelpie::vm

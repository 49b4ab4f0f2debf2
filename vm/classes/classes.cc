#include "vm/classes/classes.h"

#include <algorithm>

#include "gc/base/log.h"
#include "gc/heap/runtime_heap.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/access.h"
#include "vm/classes/mirrors.h"
#include "vm/objects/copying.h"
#include "vm/objects/strings.h"
#include "vm/objects/unloading.h"

namespace kelpie::vm {
namespace {

gc::Log class_log("class");

constexpr const char* kClassNotFound = "java/lang/ClassNotFoundException";

JImage OpenImage(const std::string& jdk_home) {
  const std::string path = jdk_home + "/lib/modules";
  try {
    return JImage::Open(path);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format(
        "cannot read the class library {}: {}; reinstall OpenJDK 17", path, error.what()));
  }
}

// Code that the JDK generates to speed up reflection breaks the rules, as it may on HotSpot.
constexpr std::string_view kReflectionLoader = "jdk/internal/reflect/DelegatingClassLoader";
constexpr std::string_view kPlatformLoader = "jdk/internal/loader/ClassLoaders$PlatformClassLoader";

bool IsOfClass(Thread& t, const Loader& loader, std::string_view name) {
  const Class& klass = Class::Of(Load(t, loader.object()));
  return klass.name == name && klass.loader->is_boot();
}

// Suspended, since the loader's table may have to grow.
Class& Record(Thread& t, Loader& loader, Class& klass) {
  {
    const gc::Suspension suspended(t.vm().heap, t);
    if (Class* first = t.vm().classes.constraints().Record(loader, klass)) return *first;
  }
  Raise(kLinkageError,
        "loader constraint violation: loader {} wants to load class {}, but it shares that name "
        "with a loader that has loaded a different class",
        DescribeLoader(t, loader), klass.JavaName());
}

}  // namespace

Classes::Classes(const VmOptions& options, ClassBuilder builder)
    : options_(options), builder_(builder), image_(OpenImage(options.jdk_home)) {}

void Classes::Bootstrap(Thread& t) {
  object_ = &LoadBoot(t, "java/lang/Object");
  class_ = &LoadBoot(t, "java/lang/Class");
  Complete(t, *object_, {});
  std::vector<Class*> early = boot_.classes();
  std::ranges::sort(early);
  for (Class* klass : early) {
    if (klass != object_) Complete(t, *klass, {});
  }
  for (const PrimitiveInfo& primitive : Primitives()) {
    Class& klass = ClassBuilder::DefinePrimitive(primitive.kind, boot_);
    Complete(t, *(primitives_[static_cast<size_t>(primitive.kind)] = &klass), {});
    if (primitive.kind != Kind::kVoid) ArrayOf(t, klass);
  }
  ArrayOf(t, *object_);
  string_ = &LoadBoot(t, "java/lang/String");
}

Class* Classes::Find(Loader& loader, std::string_view name) {
  if (name.starts_with('[')) {
    name.remove_prefix(1);
    const Class* element =
        KindOf(name) == Kind::kRef ? Find(loader, ClassNameOf(name)) : &Primitive(KindOf(name));
    return element != nullptr ? element->array_class.load() : nullptr;
  }
  Class* klass = loader.Find(name);
  // Only the JDK's own loaders may define these, so there is no need to ask any other.
  return klass == nullptr && name.starts_with("java/") ? boot_.Find(name) : klass;
}

Class* Classes::TryLoadBoot(Thread& t, std::string_view name) {
  if (Class* klass = boot_.Find(name)) return klass;
  Origin origin = {.name = name, .place = "package kelpie", .trusted = true};
  Bytes bytes;
  if (const auto builtin = options_.builtin_classes.find(name);
      builtin != options_.builtin_classes.end()) {
    bytes = builtin->second;
  } else {
    const std::optional<JImage::Resource> resource = image_.FindClass(name);
    // The image also holds the modules of the platform and application loaders.
    if (!resource ||
        (resource->module != "java.base" && !boot_.ModuleOf(PackageOf(name)).is_named()))
      return TryLoadAppended(t, name);
    bytes = resource->bytes;
    origin.place = resource->module;
  }
  return &Define(t, {.file = Parse(t, bytes, origin), .loader = &boot_}, origin);
}

Class* Classes::TryLoadAppended(Thread& t, std::string_view name) {
  // No class can be added to a package of a named module.
  if (!has_boot_path_.load() || boot_.ModuleOf(PackageOf(name)).is_named()) return nullptr;
  const Local bytes(t, CallStatic<Ref>(t, "kelpie/internal/BootPath", "read",
                                       "(Ljava/lang/String;)[B", Local(t, NewString(t, name))));
  if (!bytes) return nullptr;
  return &Define(t, boot_, ReadBytes(t, bytes, 0, LengthOf(*bytes)),
                 {.name = name, .place = "the boot class path", .appended = true});
}

void Classes::OpenBootPath(Thread& t) {
  const auto path = options_.properties.find(kBootPathProperty);
  if (path == options_.properties.end()) return;
  CallStatic(t, "kelpie/internal/BootPath", "open", "(Ljava/lang/String;)V",
             Local(t, NewString(t, path->second)));
  has_boot_path_.store(true);
}

Class& Classes::ForName(Thread& t, Loader& loader, std::string_view name) {
  if (Class* klass = Find(loader, name)) return *klass;
  if (name.starts_with('[')) return ArrayOf(t, ForName(t, loader, ClassNameOf(name.substr(1))));
  Class* klass = loader.is_boot() || name.starts_with("java/") ? TryLoadBoot(t, name) : nullptr;
  if (klass != nullptr) return *klass;
  if (loader.is_boot()) Raise(kClassNotFound, "{}", name);

  const Local java_name(t, NewString(t, WithDots(name)));
  const Ref mirror = CallVirtual<Ref>(t, Local(t, vm::Load(t, loader.object())), "loadClass",
                                      "(Ljava/lang/String;)Ljava/lang/Class;", java_name);
  if (!mirror || ClassOfMirror(t, mirror).name != name) Raise(kClassNotFound, "{}", name);
  klass = &ClassOfMirror(t, mirror);
  Unloading::Depend(t, loader.group(), *klass);
  return Record(t, loader, *klass);
}

Class& Classes::Load(Thread& t, Loader& loader, std::string_view name) {
  Class* klass = Find(loader, name);
  if (klass == nullptr && loader.is_boot() && !name.starts_with('[')) {
    klass = TryLoadBoot(t, name);
    if (klass == nullptr) Raise(kNoClassDefFound, "{}", name);
  }
  if (klass != nullptr) return *klass;
  const Local failure(t, Catch(t, [&] { klass = &ForName(t, loader, name); }));
  if (!failure) return *klass;
  if (!IsInstance(*failure, kClassNotFound)) Throw(t, *failure);
  ThrowCausedBy(t, JavaError(kNoClassDefFound, std::string(name)), failure);
}

Class& Classes::LoadType(Thread& t, Loader& loader, std::string_view descriptor) {
  const Kind kind = KindOf(descriptor);
  return kind == Kind::kRef ? Load(t, loader, ClassNameOf(descriptor)) : Primitive(kind);
}

Class& Classes::ArrayOf(Thread& t, Class& element) {
  if (Class* known = element.array_class.load()) return *known;
  if (element.kind == Kind::kVoid || element.name.find_first_not_of('[') >= kMaxArrayDimensions)
    Raise(kIllegalArgument);
  Class& array = builder_.DefineArray(
      element, *object_,
      {&LoadBoot(t, "java/lang/Cloneable"), &LoadBoot(t, "java/io/Serializable")});
  Complete(t, array, {});
  Class* first = nullptr;
  return element.array_class.compare_exchange_strong(first, &array) ? array : *first;
}

std::unique_ptr<const ClassFile> Classes::Parse(Thread& t, Bytes bytes, const Origin& origin) {
  const gc::Suspension suspended(t.vm().heap, t);
  std::string description(origin.name.empty() ? "<Unknown>" : origin.name);
  if (!origin.place.empty()) description += fmt::format(" (from {})", origin.place);
  return std::make_unique<ClassFile>(ClassFile::Parse(bytes, description, origin.trusted));
}

Class& Classes::Define(Thread& t, Loader& loader, std::vector<uint8_t> bytes, Origin origin) {
  origin.trusted |= loader.is_boot() ? !origin.appended : IsOfClass(t, loader, kReflectionLoader);
  auto kept = std::make_unique<const std::vector<uint8_t>>(std::move(bytes));
  std::unique_ptr<const ClassFile> file = Parse(t, *kept, origin);
  return Define(t, {.file = std::move(file), .bytes = std::move(kept), .loader = &loader}, origin);
}

Class& Classes::Define(Thread& t, ClassDefinition definition, Origin origin) {
  Loader& loader = *definition.loader;
  const std::string_view name = definition.file->name;
  if (!origin.name.empty() && !origin.hidden && name != origin.name) {
    Raise(kNoClassDefFound, "{} (wrong name: {})", origin.name, name);
  }
  // ClassLoader refuses these only if it is told the name.
  if (name.starts_with("java/") && !loader.is_boot() && !IsOfClass(t, loader, kPlatformLoader))
    Raise("java/lang/SecurityException", "Prohibited package name: {}", WithDots(PackageOf(name)));
  definition.hidden = origin.hidden;
  if (loader.is_boot()) definition.added_fields = AddedFieldsOf(name);
  LoadSupertypes(t, definition, origin.trusted);
  definition.group = &loader.group();
  if (origin.own_group)
    definition.group =
        &Unloading::NewGroup(t, Local(t, loader.is_boot() ? Ref() : vm::Load(t, loader.object())));
  const Loaded loaded(t, *definition.group);
  if (origin.nest_host != nullptr) Unloading::Depend(t, *definition.group, *origin.nest_host);

  Class& klass = [&]() -> Class& {
    const gc::Suspension suspended(t.vm().heap, t);
    return builder_.Define(std::move(definition));
  }();
  klass.trusted = origin.trusted;
  if (origin.hidden) klass.nest_host.store(origin.nest_host != nullptr ? origin.nest_host : &klass);
  if (class_ != nullptr) Complete(t, klass, origin);
  class_log.Info("{} from {}", klass.name, origin.place.empty() ? "memory" : origin.place);
  ++loaded_count;
  if (klass.bytes) {
    // The file, and what has been parsed from it.
    klass.group->AtUnloading(3 * klass.bytes->size(), [this, &klass] {
      class_log.Info("{} is unloaded", klass.name);
      ++unloaded_count;
    });
    t.vm().unloading.NoteGrowth(t);
  }
  if (origin.hidden) return klass;
  Class& first = Record(t, loader, klass);
  if (&first != &klass && !loader.is_boot()) {
    Raise(kLinkageError, "attempted duplicate class definition for {}", klass.JavaName());
  }
  return first;
}

void Classes::LoadSupertypes(Thread& t, ClassDefinition& definition, bool trusted) {
  const ClassFile& file = *definition.file;
  t.defining.emplace_back(definition.loader, file.name);
  const Ref failure = Catch(t, [&] {
    const auto load = [&](std::string_view name) {
      if (std::ranges::count(t.defining, std::pair<const Loader*, std::string_view>(
                                             definition.loader, name)) != 0) {
        Raise("java/lang/ClassCircularityError", "{}", file.name);
      }
      Class& super = Load(t, *definition.loader, name);
      if (!trusted) CheckCanExtend(file, *definition.loader, super);
      return &super;
    };
    if (!file.super_name.empty()) definition.super = load(file.super_name);
    std::ranges::transform(file.interface_names, std::back_inserter(definition.interfaces), load);
  });
  t.defining.pop_back();
  if (failure) Throw(t, failure);
}

void Classes::Complete(Thread& t, Class& klass, const Origin& origin) {
  klass.placement = placements_.For(klass);
  CreateMirror(t, klass, origin.protection_domain, origin.class_data);
  if (klass.statics == nullptr) return;
  klass.statics->mirror.store(object_->mirror.load());
  const Ref statics = Unloading::NewPart(t, *klass.group, *klass.statics);
  for (Field& field : klass.fields) {
    if (field.is_static()) field.base = statics;
  }
}

// JVMS 5.4.4: a class whose claim to a host does not hold is its own.
Class& Classes::NestHostOf(Thread& t, Class& klass) {
  if (Class* known = klass.nest_host.load()) return *known;
  Class* host = &klass;
  const uint16_t index =
      klass.file ? klass.file->attributes.FindIndex(klass.file->pool, "NestHost") : 0;
  if (index != 0) {
    const Ref failure = Catch(t, [&] {
      Class& claimed = Load(t, *klass.loader, klass.file->pool.ClassName(index));
      if (!claimed.file || !claimed.InSamePackage(klass)) return;
      for (const uint16_t member :
           claimed.file->attributes.FindIndexes(claimed.file->pool, "NestMembers")) {
        if (claimed.file->pool.ClassName(member) == klass.name) host = &claimed;
      }
    });
    if (IsInstance(failure, "java/lang/VirtualMachineError")) Throw(t, failure);
  }
  klass.nest_host.store(host);
  return *host;
}

}  // namespace kelpie::vm

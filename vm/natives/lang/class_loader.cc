// Class loaders and modules.

#include <set>

#include "vm/intrinsics/mapped_files.h"
#include "vm/natives/natives.h"
#include "vm/objects/unloading.h"

namespace kelpie::vm {
namespace {

// The flags of ClassLoader.defineClass0.
constexpr int32_t kNestmate = 1;
constexpr int32_t kHidden = 2;
constexpr int32_t kStrong = 4;

std::string NameOrEmpty(Thread& t, Handle name) {
  return name ? WithSlashes(ToModifiedUtf8(t, name)) : "";
}

Class* Define(Thread& t, Handle loader, Handle name, std::vector<uint8_t> bytes, Handle domain,
              Handle source) {
  const std::string place = source ? ToUtf8(t, source) : "";
  const std::string expected = NameOrEmpty(t, name);
  return &t.vm().classes.Define(t, LoaderOf(t, loader), std::move(bytes),
                                {.name = expected, .place = place, .protection_domain = domain});
}

Class* DefineThroughLookup(Thread& t, Handle /*loader*/, Class& lookup, Handle name, Handle array,
                           int32_t offset, int32_t length, Handle domain, bool initialise,
                           int32_t flags, Handle class_data) {
  std::vector<uint8_t> bytes = ReadBytes(t, array, offset, length);
  Classes& classes = t.vm().classes;
  const std::string expected = NameOrEmpty(t, name);
  Class& klass = classes.Define(
      t, *lookup.loader, std::move(bytes),
      {.name = expected,
       .nest_host = (flags & kNestmate) != 0 ? &classes.NestHostOf(t, lookup) : nullptr,
       .hidden = (flags & kHidden) != 0,
       .own_group = (flags & (kHidden | kStrong)) == kHidden,
       .protection_domain = domain,
       .class_data = class_data});
  const Loaded loaded(t, *klass.group);
  initialise ? t.vm().initialiser.Initialise(t, klass) : Initialiser::Link(t, klass);
  return &klass;
}

Ref AssertionDirectives(Thread& t) {
  const Local directives(t, Construct(t, "java/lang/AssertionStatusDirectives", "()V"));
  const auto list = [&](bool packages, const char* names_field, const char* values_field) {
    const std::map<std::string, bool>& rules = t.vm().options.assertion_rules;
    const Local values(t, NewArray(t, Kind::kBoolean, rules.size()));
    std::vector<std::string> names;
    for (const auto& [name, on] : rules) {
      if (name.ends_with("...") != packages) continue;
      SetElement(t, values, names.size(), on);
      names.push_back(name.substr(0, name.size() - (packages ? 3 : 0)));
    }
    KnownField<Ref>(names_field).Set(t, directives, NewStrings(t, names));
    KnownField<Ref>(values_field).Set(t, directives, *values);
  };
  list(/*packages=*/false, "classes", "classEnabled");
  list(/*packages=*/true, "packages", "packageEnabled");
  KnownField<bool>("deflt").Set(t, directives, t.vm().options.assertions);
  return *directives;
}

// Those that the boot loader has loaded a class of from the image, and not made at run time, as
// proxies are.
std::vector<std::string> SystemPackages(Thread& t) {
  const Loader& boot = t.vm().classes.boot_loader();
  const gc::Suspension suspended(t.vm().heap, t);
  std::set<std::string_view> names;
  for (const Class* klass : boot.classes()) {
    if (!klass->bytes && !t.vm().options.builtin_classes.contains(klass->name))
      names.insert(PackageOf(klass->name));
  }
  return {names.begin(), names.end()};
}

Ref SystemPackageLocation(Thread& t, Handle package) {
  const std::string name = ToUtf8(t, package);
  const Module& module = t.vm().classes.boot_loader().ModuleOf(name);
  if (!module.is_named() || std::ranges::count(SystemPackages(t), name) == 0) return {};
  return NewString(t, "jrt:/" + module.name());
}

void Export(Thread& t, Handle from, Handle package, Module& to) {
  ModuleOf(t, from).AddExport(NameOrEmpty(t, package), to);
}

void AddModuleNatives(Natives& natives) {
  natives.Of("java/lang/Module")
      .Add("addReads0",
           [](Thread& t, Handle from, Handle to) {
             ModuleOf(t, from).AddRead(to ? ModuleOf(t, to) : Module::AllUnnamed());
           })
      .Add("addExports0", [](Thread& t, Handle from, Handle package,
                             Handle to) { Export(t, from, package, ModuleOf(t, to)); })
      .Add("addExportsToAll0", [](Thread& t, Handle from,
                                  Handle package) { Export(t, from, package, Module::Everyone()); })
      .Add("addExportsToAllUnnamed0",
           [](Thread& t, Handle from, Handle package) {
             Export(t, from, package, Module::AllUnnamed());
           })
      .Add("defineModule0",
           [](Thread& t, Handle module, bool is_open, Handle, Handle, Handle names) {
             std::vector<std::string> packages;
             for (int32_t i = 0; names && i < LengthOf(*names); ++i)
               packages.push_back(ToModifiedUtf8(t, Local(t, GetElement(t, *names, i))));
             DefineModule(t, module, is_open, packages);
           });
  natives.Of("jdk/internal/loader/BootLoader")
      .Add("setBootLoaderUnnamedModule0",
           [](Thread& t, Handle module) { DefineModule(t, module, /*is_open=*/true, {}); })
      .Add("getSystemPackageLocation", kCalls<SystemPackageLocation>)
      .Add("getSystemPackageNames", [](Thread& t) { return NewStrings(t, SystemPackages(t)); });
  natives.Of("jdk/internal/jimage/NativeImageBuffer")
      .Add("getNativeMap", [](Thread& t, Handle path) {
        if (ToUtf8(t, path) != t.vm().options.jdk_home + "/lib/modules") return Ref();
        const Bytes image = t.vm().classes.image().bytes();
        return Construct(t, "java/nio/DirectByteBuffer", "(JI)V", gc::AddressOf(image.data()),
                         static_cast<int32_t>(image.size()));
      });
}

const NativeGroup kClassLoaderNatives([](Natives& natives) {
  natives.Of("java/lang/ClassLoader")
      .Add("retrieveDirectives", kCalls<AssertionDirectives>)
      .Add("findLoadedClass0",
           [](Thread& t, Handle self, Handle name) {
             return LoaderOf(t, self).Find(NameOrEmpty(t, name));
           })
      .Add("findBootstrapClass",
           [](Thread& t, Handle name) {
             return t.vm().classes.TryLoadBoot(t, NameOrEmpty(t, name));
           })
      .Add("defineClass0", kCalls<DefineThroughLookup>)
      .Add("defineClass1",
           [](Thread& t, Handle loader, Handle name, Handle bytes, int32_t offset, int32_t length,
              Handle domain, Handle source) {
             return Define(t, loader, name, ReadBytes(t, bytes, offset, length), domain, source);
           })
      .Add("defineClass2", [](Thread& t, Handle loader, Handle name, Handle buffer, int32_t offset,
                              int32_t length, Handle domain, Handle source) {
        const uint8_t* bytes =
            gc::At<uint8_t>(KnownField<int64_t>("address").Get(t, *buffer)) + offset;
        std::vector<uint8_t> copy = NewBuffer(t, length);
        CopyMappedBytes(t, BytesAt::Outside(copy.data()), BytesAt::Outside(bytes), length);
        return Define(t, loader, name, std::move(copy), domain, source);
      });
  natives.Of("jdk/internal/misc/Unsafe")
      .Add("defineClass0", [](Thread& t, Handle, Handle name, Handle bytes, int32_t offset,
                              int32_t length, Handle loader, Handle domain) {
        return Define(t, loader, name, ReadBytes(t, bytes, offset, length), domain, Handle());
      });
  AddModuleNatives(natives);
});

}  // namespace
}  // namespace kelpie::vm

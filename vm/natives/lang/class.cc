// java.lang.Class: what a class is, and how it is related to others.

#include "vm/natives/natives.h"
#include "vm/objects/intern_table.h"

namespace kelpie::vm {
namespace {

constexpr int32_t kWrittenFlags = 0x7FFF;

constinit KnownField<Ref> class_name("name");

Class* Resolve(Thread& t, Class& klass, uint16_t index) {
  return index != 0 ? &t.vm().classes.Load(t, *klass.loader, klass.file->pool.ClassName(index))
                    : nullptr;
}

Ref ResolveAll(Thread& t, Class& klass, std::vector<Class*> classes,
               const std::vector<uint16_t>& indexes) {
  for (const uint16_t index : indexes) classes.push_back(Resolve(t, klass, index));
  return NewClassArray(t, classes);
}

std::optional<InnerClass> InnerEntry(const Class& klass) {
  if (!klass.file) return std::nullopt;
  for (const InnerClass& entry : klass.file->InnerClasses()) {
    if (klass.file->pool.ClassName(entry.inner) == klass.name) return entry;
  }
  return std::nullopt;
}

int32_t ModifiersOf(const Class& klass) {
  if (klass.is_array()) {
    return (ModifiersOf(*klass.element) & (Flags::kPublic | Flags::kPrivate | Flags::kProtected)) |
           Flags::kAbstract | Flags::kFinal;
  }
  const std::optional<InnerClass> inner = InnerEntry(klass);
  return (inner ? inner->flags : klass.flags).bits & kWrittenFlags & ~Flags::kSynchronized;
}

Class* ForName(Thread& t, Handle java_name, bool initialise, Handle class_loader) {
  const std::string given = ToModifiedUtf8(t, java_name);
  const std::string name = WithSlashes(given);
  if (given.find('/') != std::string::npos ||
      !(name.starts_with('[') ? IsFieldDescriptor(name) : IsClassName(name))) {
    Raise("java/lang/ClassNotFoundException", "{}", given);
  }
  Class& klass = t.vm().classes.ForName(t, LoaderOf(t, class_loader), name);
  if (initialise) t.vm().initialiser.Initialise(t, klass);
  return &klass;
}

Ref EnclosingMethod(Thread& t, Class& klass) {
  const std::optional<Bytes> attribute =
      klass.file ? klass.file->Find("EnclosingMethod") : std::nullopt;
  if (!attribute) return {};
  const ConstantPool& pool = klass.file->pool;
  Reader reader(*attribute);
  const Local result(t, NewArray(t, Kind::kRef, 3));
  SetElement(t, result, 0,
             t.vm().classes.Load(t, *klass.loader, pool.ClassName(reader.U2())).mirror.load());
  if (const uint16_t method = reader.U2(); method != 0) {
    SetElement(t, result, 1, NewString(t, pool.Text(pool.At(method, Tag::kNameAndType).first)));
    SetElement(t, result, 2, NewString(t, pool.Text(pool[method].second)));
  }
  return *result;
}

Ref DeclaredClasses(Thread& t, Class& klass) {
  std::vector<uint16_t> members;
  for (const InnerClass& entry :
       klass.file ? klass.file->InnerClasses() : std::vector<InnerClass>()) {
    if (entry.outer != 0 && klass.file->pool.ClassName(entry.outer) == klass.name)
      members.push_back(entry.inner);
  }
  return ResolveAll(t, klass, {}, members);
}

void AddNestingNatives(NativesOfClass& natives) {
  natives.Add("getEnclosingMethod0", kCalls<EnclosingMethod>)
      .Add("getDeclaredClasses0", kCalls<DeclaredClasses>)
      .Add("getDeclaringClass0",
           [](Thread& t, Class& self) {
             return Resolve(t, self, InnerEntry(self).value_or(InnerClass()).outer);
           })
      .Add("getSimpleBinaryName0",
           [](Thread& t, Class& self) {
             const uint16_t name = InnerEntry(self).value_or(InnerClass()).name;
             return name != 0 ? NewString(t, self.file->pool.Text(name)) : Ref();
           })
      .Add("getNestHost0",
           [](Thread& t, Class& self) { return &t.vm().classes.NestHostOf(t, self); })
      .Add("getNestMembers0",
           [](Thread& t, Class& self) {
             Class& host = t.vm().classes.NestHostOf(t, self);
             return ResolveAll(t, host, {&host},
                               host.file->attributes.FindIndexes(host.file->pool, "NestMembers"));
           })
      .Add("getPermittedSubclasses0", [](Thread& t, Class& self) {
        if (!self.file || !self.file->Find("PermittedSubclasses")) return Ref();
        return ResolveAll(
            t, self, {}, self.file->attributes.FindIndexes(self.file->pool, "PermittedSubclasses"));
      });
}

bool AssertsIn(Thread& t, Class& klass) {
  const VmOptions& options = t.vm().options;
  const auto& rules = options.assertion_rules;
  std::string name = klass.JavaName();
  if (rules.contains(name)) return rules.at(name);
  do {
    const size_t dot = name.rfind('.');
    name.resize(dot != std::string::npos ? dot : 0);
    if (const auto rule = rules.find(name + "..."); rule != rules.end()) return rule->second;
    // The unnamed package, which is "...", is not the parent of the others.
  } while (name.find('.') != std::string::npos);
  return klass.loader->is_boot() ? options.system_assertions : options.assertions;
}

const NativeGroup kClassNatives([](Natives& natives) {
  natives.Of("java/lang/Class")
      .Add("forName0", [](Thread& t, Handle name, bool initialise, Handle loader,
                          Handle) { return ForName(t, name, initialise, loader); })
      .Add("isAssignableFrom",
           [](Thread&, Class& self, Class& other) { return other.IsSubtypeOf(self); })
      .Add("isInterface", [](Thread&, Class& self) { return self.is_interface(); })
      .Add("isArray", [](Thread&, Class& self) { return self.is_array(); })
      .Add("isPrimitive", [](Thread&, Class& self) { return self.is_primitive(); })
      .Add("isHidden", [](Thread&, Class& self) { return self.hidden; })
      .Add("isRecord0", [](Thread&, Class& self) { return self.file && self.file->Find("Record"); })
      .Add("getSuperclass",
           [](Thread&, Class& self) { return self.is_interface() ? nullptr : self.super; })
      .Add("getInterfaces0",
           [](Thread& t, Class& self) { return NewClassArray(t, self.interfaces); })
      .Add("getModifiers", [](Thread&, Class& self) { return ModifiersOf(self); })
      .Add("getSigners", [](Thread& t, Handle self) { return mirror_signers.Get(t, *self); })
      .Add("setSigners",
           [](Thread& t, Handle self, Handle signers) { mirror_signers.Set(t, self, *signers); })
      .Add("getProtectionDomain0",
           [](Thread& t, Handle self) { return mirror_protection_domain.Get(t, *self); })
      .Add("desiredAssertionStatus0", kCalls<AssertsIn>)
      .Add("initClassName",
           [](Thread& t, Class& self) {
             class_name.Set(t, MirrorOf(self), t.vm().strings.Name(t, self, self.JavaName()));
             return class_name.Get(t, self.mirror.load());
           })
      .Add("getPrimitiveClass", [](Thread& t, Handle name) {
        return &t.vm().classes.Primitive(
            std::ranges::find(Primitives(), ToUtf8(t, name), &PrimitiveInfo::name)->kind);
      });
  AddNestingNatives(natives.Of("java/lang/Class"));

  natives.Of("jdk/internal/reflect/Reflection")
      .Add("getClassAccessFlags",
           [](Thread&, Class& klass) { return klass.flags.bits & kWrittenFlags; })
      .Add("areNestMates", [](Thread& t, Class& a, Class& b) {
        return &t.vm().classes.NestHostOf(t, a) == &t.vm().classes.NestHostOf(t, b);
      });
  natives.Of("java/io/ObjectStreamClass").Add("hasStaticInitializer", [](Thread&, Class& klass) {
    return klass.FindMethod("<clinit>", "()V") != nullptr;
  });
});

}  // namespace
}  // namespace kelpie::vm

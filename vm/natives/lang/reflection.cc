// Fields, methods and annotations, for java.lang.reflect.

#include "vm/calls/boxing.h"
#include "vm/model/lookup.h"
#include "vm/natives/lang/members.h"
#include "vm/natives/natives.h"
#include "vm/objects/intern_table.h"

namespace kelpie::vm {
namespace {

constexpr const char* kAnnotations = "RuntimeVisibleAnnotations";
constexpr const char* kParameterAnnotations = "RuntimeVisibleParameterAnnotations";
constexpr const char* kTypeAnnotations = "RuntimeVisibleTypeAnnotations";

constinit KnownField<Ref> pool_owner("constantPoolOop");

Ref RawAttribute(Thread& t, const Class& klass, const Attributes& attributes, const char* name) {
  const std::optional<Bytes> bytes = attributes.Find(klass.file->pool, name);
  return bytes ? NewBytes(t, *bytes) : Ref();
}

Ref RawAttribute(Thread& t, const Member& member, const char* name) {
  return RawAttribute(t, *member.holder, member.info->attributes, name);
}

Ref GenericSignature(Thread& t, const Class& klass, const Attributes& attributes) {
  const uint16_t index = attributes.FindIndex(klass.file->pool, "Signature");
  return index != 0 ? NewString(t, klass.file->pool.Text(index)) : Ref();
}

Ref NameOf(Thread& t, const Class& klass, std::string_view name) {
  return t.vm().strings.Name(t, klass, name);
}

Handle TypeOf(Thread& t, const Class& klass, std::string_view descriptor) {
  return MirrorOf(t.vm().classes.LoadType(t, *klass.loader, descriptor));
}

Ref Reflect(Thread& t, const Field& field) {
  const Class& holder = *field.holder;
  return Construct(t, "java/lang/reflect/Field",
                   "(Ljava/lang/Class;Ljava/lang/String;Ljava/lang/Class;IZILjava/lang/String;[B)V",
                   MirrorOf(holder), Local(t, NameOf(t, holder, field.name())),
                   TypeOf(t, holder, field.descriptor()), int32_t{field.info->flags.bits},
                   IsTrustedFinal(field), static_cast<int32_t>(&field - holder.fields.data()),
                   Local(t, GenericSignature(t, holder, field.info->attributes)),
                   Local(t, RawAttribute(t, field, kAnnotations)));
}

Ref Reflect(Thread& t, const Method& method) {
  const Class& holder = *method.holder;
  const MethodType type(method.descriptor());
  std::vector<Class*> thrown;
  for (const uint16_t index :
       method.info->attributes.FindIndexes(holder.file->pool, "Exceptions")) {
    thrown.push_back(&t.vm().classes.Load(t, *holder.loader, holder.file->pool.ClassName(index)));
  }
  const Local parameters(t, LoadClassArray(t, *holder.loader, type.parameters));
  const Local exceptions(t, NewClassArray(t, thrown));
  const Local signature(t, GenericSignature(t, holder, method.info->attributes));
  const Local annotations(t, RawAttribute(t, method, kAnnotations));
  const Local parameter_annotations(t, RawAttribute(t, method, kParameterAnnotations));
  const int32_t flags = method.info->flags.bits;
  const auto slot = static_cast<int32_t>(&method - holder.methods.data());
  if (method.is_constructor()) {
    return Construct(
        t, "java/lang/reflect/Constructor",
        "(Ljava/lang/Class;[Ljava/lang/Class;[Ljava/lang/Class;IILjava/lang/String;[B[B)V",
        MirrorOf(holder), parameters, exceptions, flags, slot, signature, annotations,
        parameter_annotations);
  }
  return Construct(t, "java/lang/reflect/Method",
                   "(Ljava/lang/Class;Ljava/lang/String;[Ljava/lang/Class;Ljava/lang/Class;[Ljava/"
                   "lang/Class;IILjava/lang/String;[B[B[B)V",
                   MirrorOf(holder), Local(t, NameOf(t, holder, method.name())), parameters,
                   TypeOf(t, holder, type.result), exceptions, flags, slot, signature, annotations,
                   parameter_annotations, Local(t, RawAttribute(t, method, "AnnotationDefault")));
}

template <typename T, typename Filter>
Ref Declared(Thread& t, Class& klass, std::span<T> members, bool public_only, const char* type,
             Filter wanted) {
  Initialiser::Link(t, klass);
  std::vector<const T*> chosen;
  for (const T& member : members) {
    if (wanted(member) && (!public_only || member.Is(Flags::kPublic))) chosen.push_back(&member);
  }
  return NewArrayOf(t, t.vm().classes.LoadBoot(t, type), chosen.size(),
                    [&](size_t i) { return Reflect(t, *chosen[i]); });
}

Ref RecordComponents(Thread& t, Class& klass) {
  const std::optional<Bytes> attribute = klass.file->Find("Record");
  if (!attribute) return {};
  Reader reader(*attribute);
  Class& type = t.vm().classes.LoadBoot(t, "java/lang/reflect/RecordComponent");
  return NewArrayOf(t, type, reader.U2(), [&](size_t) {
    const std::string_view name = klass.file->pool.Text(reader.U2());
    const std::string_view descriptor = klass.file->pool.Text(reader.U2());
    const Attributes attributes(reader);
    if (!IsFieldDescriptor(descriptor))
      Raise(kClassFormatError, "Record component {} has an illegal signature", name);
    const Method* accessor = klass.FindMethod(name, "()" + std::string(descriptor));
    const Local component(t, Construct(t, type.name, "()V"));
    const auto set = [&](const char* field, Ref value) {
      KnownField<Ref>(field).Set(t, component, value);
    };
    set("clazz", klass.mirror.load());
    set("name", NameOf(t, klass, name));
    set("type", *TypeOf(t, klass, descriptor));
    set("accessor", accessor != nullptr ? Reflect(t, *accessor) : Ref());
    set("signature", GenericSignature(t, klass, attributes));
    set("annotations", RawAttribute(t, klass, attributes, kAnnotations));
    set("typeAnnotations", RawAttribute(t, klass, attributes, kTypeAnnotations));
    return *component;
  });
}

Ref Parameters(Thread& t, Handle executable) {
  const Method& method = ReflectedMethod(t, *executable);
  const ConstantPool& pool = method.holder->file->pool;
  const std::optional<Bytes> attribute = method.info->attributes.Find(pool, "MethodParameters");
  if (!attribute) return {};
  Reader reader(*attribute);
  Class& type = t.vm().classes.LoadBoot(t, "java/lang/reflect/Parameter");
  return NewArrayOf(t, type, reader.U1(), [&](size_t i) {
    const uint16_t name = reader.U2();
    return Construct(t, type.name, "(Ljava/lang/String;ILjava/lang/reflect/Executable;I)V",
                     Local(t, name != 0 ? NameOf(t, *method.holder, pool.Text(name)) : Ref()),
                     int32_t{reader.U2()}, executable, static_cast<int32_t>(i));
  });
}

// `receiver` has been checked, if the method takes one.
Ref Invoke(Thread& t, Method& method, Handle executable, Handle receiver, Handle arguments) {
  const size_t first = method.is_static() ? 0 : 1;
  const size_t count = method.signature.size() - first;
  if ((arguments ? static_cast<size_t>(LengthOf(*arguments)) : 0) != count)
    Raise(kIllegalArgument, "wrong number of arguments");
  const Ref types = KnownField<Ref>("parameterTypes").Get(t, *executable);
  std::vector<uint64_t> bits(first, (*receiver).address());
  for (size_t i = 0; i < count; ++i) {
    const Ref argument = GetElement(t, *arguments, i);
    const Class& type = ClassOfMirror(t, GetElement(t, types, i));
    if (!type.is_primitive() && argument && !Class::Of(argument).IsSubtypeOf(type))
      Raise(kIllegalArgument, "argument type mismatch");
    bits.push_back(type.is_primitive() ? Unbox(t, argument, type.kind) : argument.address());
  }
  uint64_t result = 0;
  if (const Local thrown(t, Catch(t, [&] { result = CallWithBits(t, method, bits); })); thrown) {
    Throw(t, Construct(t, "java/lang/reflect/InvocationTargetException", "(Ljava/lang/Throwable;)V",
                       thrown));
  }
  return Box(t, method.signature.result, result);
}

Ref InvokeMethod(Thread& t, Handle executable, Handle receiver, Handle arguments) {
  Method& method = ReflectedMethod(t, *executable);
  t.vm().initialiser.Initialise(t, *method.holder);
  if (method.is_static()) return Invoke(t, method, executable, receiver, arguments);
  if (!receiver) Raise(kNullPointer);
  if (!receiver.klass().IsSubtypeOf(*method.holder))
    Raise(kIllegalArgument, "object is not an instance of declaring class");
  return Invoke(t, Select(receiver.klass(), method), executable, receiver, arguments);
}

const ConstantPool& CheckedPool(const Class& owner, int32_t index, Tag tag) {
  if (owner.file->pool.tag(index) != tag)
    Raise(kIllegalArgument, "Wrong type at constant pool index");
  return owner.file->pool;
}

template <typename T, Tag kTag>
T NumberAt(Thread& /*t*/, Class& owner, int32_t index) {
  return FromBits<T>(CheckedPool(owner, index, kTag)[index].bits);
}

// What annotations are parsed with.
void AddConstantPoolNatives(Natives& natives) {
  natives.Of("jdk/internal/reflect/ConstantPool")
      .Add("getSize0", [](Thread&, Handle,
                          Class& owner) { return static_cast<int32_t>(owner.file->pool.size()); })
      .Add("getUTF8At0",
           [](Thread& t, Handle, Class& owner, int32_t i) {
             return NewString(t, CheckedPool(owner, i, Tag::kUtf8).Text(i));
           })
      .Add("getIntAt0", kCallsWithoutThis<NumberAt<int32_t, Tag::kInteger>>)
      .Add("getLongAt0", kCallsWithoutThis<NumberAt<int64_t, Tag::kLong>>)
      .Add("getFloatAt0", kCallsWithoutThis<NumberAt<float, Tag::kFloat>>)
      .Add("getDoubleAt0", kCallsWithoutThis<NumberAt<double, Tag::kDouble>>);
  natives.Of("java/lang/Class").Add("getConstantPool", [](Thread& t, Class& self) {
    if (!self.file) return Ref();
    const Local pool(t, Construct(t, "jdk/internal/reflect/ConstantPool", "()V"));
    pool_owner.Set(t, pool, self.mirror.load());
    return *pool;
  });
}

}  // namespace

// Method and Constructor each have these two fields, at different offsets.
Method& ReflectedMethod(Thread& t, Ref executable) {
  return ClassOfMirror(t, KnownField<Ref>("clazz").Get(t, executable))
      .methods[KnownField<int32_t>("slot").Get(t, executable)];
}

Field& ReflectedField(Thread& t, Ref field) {
  return ClassOfMirror(t, KnownField<Ref>("clazz").Get(t, field))
      .fields[KnownField<int32_t>("slot").Get(t, field)];
}

bool IsTrustedFinal(const Field& field) {
  return field.Is(Flags::kFinal) &&
         (field.is_static() || field.holder->hidden || field.holder->file->Find("Record"));
}

const NativeGroup kReflectionNatives([](Natives& natives) {
  natives.Of("java/lang/Class")
      .Add("getDeclaredFields0",
           [](Thread& t, Class& self, bool public_only) {
             return Declared(t, self, self.fields.first(self.file ? self.file->fields.size() : 0),
                             public_only, "java/lang/reflect/Field",
                             [](const Field&) { return true; });
           })
      .Add("getDeclaredMethods0",
           [](Thread& t, Class& self, bool public_only) {
             return Declared(t, self, self.methods, public_only, "java/lang/reflect/Method",
                             [](const Method& m) { return m.name()[0] != '<'; });
           })
      .Add("getDeclaredConstructors0",
           [](Thread& t, Class& self, bool public_only) {
             return Declared(t, self, self.methods, public_only, "java/lang/reflect/Constructor",
                             [](const Method& m) { return m.is_constructor(); });
           })
      .Add("getRecordComponents0", kCalls<RecordComponents>)
      .Add("getGenericSignature0",
           [](Thread& t, Class& self) {
             return self.file ? GenericSignature(t, self, self.file->attributes) : Ref();
           })
      .Add("getRawAnnotations",
           [](Thread& t, Class& self) {
             return self.file ? RawAttribute(t, self, self.file->attributes, kAnnotations) : Ref();
           })
      .Add("getRawTypeAnnotations", [](Thread& t, Class& self) {
        return self.file ? RawAttribute(t, self, self.file->attributes, kTypeAnnotations) : Ref();
      });
  natives.Of("java/lang/reflect/Executable")
      .Add("getParameters0", kCalls<Parameters>)
      .Add("getTypeAnnotationBytes0", [](Thread& t, Handle self) {
        return RawAttribute(t, ReflectedMethod(t, *self), kTypeAnnotations);
      });
  natives.Of("java/lang/reflect/Field").Add("getTypeAnnotationBytes0", [](Thread& t, Handle self) {
    return RawAttribute(t, ReflectedField(t, *self), kTypeAnnotations);
  });

  natives.Of("jdk/internal/reflect/NativeMethodAccessorImpl").Add("invoke0", kCalls<InvokeMethod>);
  natives.Of("jdk/internal/reflect/NativeConstructorAccessorImpl")
      .Add("newInstance0", [](Thread& t, Handle executable, Handle arguments) {
        Method& constructor = ReflectedMethod(t, *executable);
        t.vm().initialiser.Initialise(t, *constructor.holder);
        const Local object(t, NewObject(t, *constructor.holder));
        Invoke(t, constructor, executable, object, arguments);
        return *object;
      });
  AddConstantPoolNatives(natives);
});

}  // namespace kelpie::vm

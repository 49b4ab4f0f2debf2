#include "vm/linking/bootstraps.h"

#include <algorithm>

#include "vm/calls/boxing.h"
#include "vm/classes/access.h"
#include "vm/classes/classes.h"
#include "vm/classes/initialiser.h"
#include "vm/linking/resolver.h"
#include "vm/model/lookup.h"
#include "vm/objects/unloading.h"

namespace kelpie::vm {
namespace {

using Opcode = ClassWriter::Opcode;

constexpr std::string_view kObject = "Ljava/lang/Object;";
constexpr std::string_view kString = "Ljava/lang/String;";
constexpr std::string_view kBuilder = "java/lang/StringBuilder";

// Pushes the parameter that is in `local`, and moves that on to the next one.
void LoadNext(ClassWriter& writer, size_t& local, std::string_view type) {
  writer.Load(KindOf(type), local);
  local += IsWide(KindOf(type)) ? 2 : 1;
}

// kRef if `type` is not a box.
Kind BoxedKind(std::string_view type) {
  const auto found = std::ranges::find(Primitives(), ClassNameOf(type), &PrimitiveInfo::box);
  return found != Primitives().end() ? found->kind : Kind::kRef;
}

void Cast(ClassWriter& writer, std::string_view from, std::string_view to) {
  if (from != to && to != kObject) writer.OnClass(Opcode::kCheckCast, ClassNameOf(to));
}

void Widen(ClassWriter& writer, Kind from, Kind to) {
  if (!CanWiden(from, to)) {
    Raise("java/lang/BootstrapMethodError", "A lambda cannot convert {} to {}",
          PrimitiveOf(from).name, PrimitiveOf(to).name);
  }
  writer.Widen(from, to);
}

// The conversions that LambdaMetafactory allows. A reference is first cast to `via`.
void Convert(ClassWriter& writer, std::string_view from, std::string_view via,
             std::string_view to) {
  Kind kind = KindOf(from);
  if (kind == Kind::kRef) {
    if (KindOf(via) == Kind::kRef) Cast(writer, std::exchange(from, via), via);
    if (KindOf(to) == Kind::kRef) return Cast(writer, from, to);
    kind = BoxedKind(from) != Kind::kRef ? BoxedKind(from) : KindOf(to);
    const PrimitiveInfo& primitive = PrimitiveOf(kind);
    const std::string_view box =
        kind == Kind::kBoolean || kind == Kind::kChar ? primitive.box : "java/lang/Number";
    writer.OnClass(Opcode::kCheckCast, box);
    writer.OnMember(Opcode::kInvokeVirtual, box, std::string(primitive.name) + "Value",
                    fmt::format("(){}", static_cast<char>(kind)));
  }
  if (KindOf(to) != Kind::kRef) return Widen(writer, kind, KindOf(to));
  const Kind boxed = BoxedKind(to) != Kind::kRef ? BoxedKind(to) : kind;
  Widen(writer, kind, boxed);
  const std::string_view box = PrimitiveOf(boxed).box;
  writer.OnMember(Opcode::kInvokeStatic, box, "valueOf",
                  fmt::format("({})L{};", static_cast<char>(boxed), box));
  Cast(writer, DescriptorOfClass(box), to);
}

// The class of one lambda expression or method reference.
class LambdaWriter {
 public:
  LambdaWriter(const Class& caller, const MemberRef& site, const BootstrapMethod& bootstrap)
      : pool_(caller.file->pool),
        site_(site),
        arguments_(bootstrap.arguments),
        captured_(site.descriptor),
        name_(fmt::format("{}$$Lambda${}", caller.name, ++count_)),
        writer_(name_, {ClassNameOf(captured_.result)}) {}

  const ClassWriter& Write() {
    for (size_t i = 0; i < captured_.parameters.size(); ++i) {
      writer_.AddField(Flags::kPrivate | Flags::kFinal, FieldName(i), captured_.parameters[i]);
    }
    WriteForwarder();
    captured_.parameters.empty() ? WriteSingletonFactory() : WriteFactory();
    return writer_;
  }

 private:
  static std::string FieldName(size_t index) { return fmt::format("arg${}", index + 1); }
  std::string_view TypeArgument(size_t n) const {
    return pool_.Text(pool_.At(arguments_[n], Tag::kMethodType).first);
  }

  void WriteForwarder() {
    const Constant& handle = pool_.At(arguments_[1], Tag::kMethodHandle);
    const auto kind = static_cast<HandleKind>(handle.first);
    const MemberRef target = pool_.Member(handle.second);
    const std::string_view holder = pool_.ClassName(target.class_index);
    const std::string holder_type = DescriptorOfClass(holder);
    const MethodType erased(TypeArgument(0));
    const MethodType instantiated(TypeArgument(2));
    MethodType wanted(target.descriptor);
    if (kind == HandleKind::kNewInvokeSpecial) {
      wanted.result = holder_type;
      writer_.OnClass(Opcode::kNew, holder);
      writer_.Duplicate();
    } else if (kind != HandleKind::kInvokeStatic) {
      wanted.parameters.insert(wanted.parameters.begin(), holder_type);
    }
    const size_t captures = captured_.parameters.size();
    if (wanted.parameters.size() != captures + erased.parameters.size() ||
        instantiated.parameters.size() != erased.parameters.size() ||
        (wanted.result == "V" && erased.result != "V")) {
      Raise("java/lang/BootstrapMethodError", "The lambda {} does not fit {}.{}", site_.name,
            holder, target.name);
    }

    for (size_t i = 0; i < captures; ++i) {
      writer_.Load(Kind::kRef, 0);
      writer_.OnMember(Opcode::kGetField, name_, FieldName(i), captured_.parameters[i]);
      Convert(writer_, captured_.parameters[i], captured_.parameters[i], wanted.parameters[i]);
    }
    size_t local = 1;
    for (size_t i = 0; i < erased.parameters.size(); ++i) {
      LoadNext(writer_, local, erased.parameters[i]);
      Convert(writer_, erased.parameters[i], instantiated.parameters[i],
              wanted.parameters[captures + i]);
    }
    const Opcode opcode = kind == HandleKind::kInvokeStatic      ? Opcode::kInvokeStatic
                          : kind == HandleKind::kInvokeVirtual   ? Opcode::kInvokeVirtual
                          : kind == HandleKind::kInvokeInterface ? Opcode::kInvokeInterface
                                                                 : Opcode::kInvokeSpecial;
    writer_.OnMember(opcode, holder, target.name, target.descriptor,
                     pool_.tag(handle.second) == Tag::kInterfaceMethod);
    if (erased.result == "V") {
      writer_.Pop(KindOf(wanted.result));
    } else {
      Convert(writer_, wanted.result, erased.result, erased.result);
    }
    writer_.AddMethod(Flags::kPublic, site_.name, TypeArgument(0));
  }

  // The class is trusted, so it needs no constructor.
  void WriteFactory() {
    writer_.OnClass(Opcode::kNew, name_);
    size_t local = 0;
    for (size_t i = 0; i < captured_.parameters.size(); ++i) {
      writer_.Duplicate();
      LoadNext(writer_, local, captured_.parameters[i]);
      writer_.OnMember(Opcode::kPutField, name_, FieldName(i), captured_.parameters[i]);
    }
    writer_.AddMethod(Flags::kPrivate | Flags::kStatic, "get$Lambda", site_.descriptor);
  }

  void WriteSingletonFactory() {
    writer_.AddField(Flags::kPrivate | Flags::kStatic | Flags::kFinal, "INSTANCE",
                     captured_.result);
    writer_.OnClass(Opcode::kNew, name_);
    writer_.OnMember(Opcode::kPutStatic, name_, "INSTANCE", captured_.result);
    writer_.AddMethod(Flags::kStatic, "<clinit>", "()V");
    writer_.OnMember(Opcode::kGetStatic, name_, "INSTANCE", captured_.result);
    writer_.AddMethod(Flags::kPrivate | Flags::kStatic, "get$Lambda", site_.descriptor);
  }

  static inline std::atomic<int> count_ = 0;

  const ConstantPool& pool_;
  const MemberRef site_;
  const std::vector<uint16_t>& arguments_;
  const MethodType captured_;
  const std::string name_;
  ClassWriter writer_;
};

// A lambda's class is trusted, so its maker must have the right to do all that it will. Throws if
// the maker has not. Returns false if the JDK must decide, as the right depends on the receiver.
bool MayMakeLambda(Thread& t, Class& caller, const MemberRef& site, uint16_t handle_index) {
  if (caller.trusted) return true;
  const Class& interface =
      t.vm().classes.LoadType(t, *caller.loader, MethodType(site.descriptor).result);
  if (const std::optional<std::string> why = WhyInaccessible(caller, interface))
    Raise(kIllegalAccessError, "{}", *why);
  const Constant& handle = caller.file->pool.At(handle_index, Tag::kMethodHandle);
  const auto kind = static_cast<HandleKind>(handle.first);
  if (kind < HandleKind::kInvokeVirtual) return false;
  const MemberRef member = caller.file->pool.Member(handle.second);
  if (IsLinkedByProgram(caller.file->pool.ClassName(member.class_index), member.name)) return false;
  const Method& target = *Resolver(t.vm(), &t, caller).ResolveMethod(handle.second);
  return !NeedsOwnReceiver(caller, target) &&
         (kind != HandleKind::kInvokeSpecial || target.holder == &caller);
}

// In a recipe, byte 1 stands for the next argument, and byte 2 for the next constant.
Method* LinkConcatenation(Thread& t, Class& caller, const MemberRef& site,
                          std::span<const uint16_t> constants) {
  const ConstantPool& pool = caller.file->pool;
  if (constants.empty() || std::ranges::any_of(constants, [&](uint16_t index) {
        return pool.tag(index) != Tag::kString;
      }))
    return nullptr;
  const auto next_constant = [&] {
    return pool.Text(pool[std::exchange(constants, constants.subspan(1))[0]].first);
  };
  std::string_view recipe = next_constant();
  const MethodType type(site.descriptor);
  if (std::ranges::count(recipe, '\1') != std::ssize(type.parameters) ||
      std::ranges::count(recipe, '\2') != std::ssize(constants) || type.result != kString) {
    return nullptr;
  }

  ClassWriter writer(caller.name + "$$Concat", {});
  writer.OnClass(Opcode::kNew, kBuilder);
  writer.Duplicate();
  writer.OnMember(Opcode::kInvokeSpecial, kBuilder, "<init>", "()V");
  size_t local = 0;
  for (auto parameter = type.parameters.begin(); !recipe.empty();) {
    const size_t length = std::clamp<size_t>(recipe.find_first_of("\1\2"), 1, recipe.size());
    std::string_view appended = kString;
    if (recipe[0] == '\1') {
      LoadNext(writer, local, appended = *parameter++);
      if (appended == "B" || appended == "S") appended = "I";
      if (KindOf(appended) == Kind::kRef && appended != kString) appended = kObject;
    } else {
      writer.LoadString(recipe[0] == '\2' ? next_constant() : recipe.substr(0, length));
    }
    writer.OnMember(Opcode::kInvokeVirtual, kBuilder, "append",
                    fmt::format("({})L{};", appended, kBuilder));
    recipe.remove_prefix(length);
  }
  writer.OnMember(Opcode::kInvokeVirtual, kBuilder, "toString", "()Ljava/lang/String;");
  writer.AddMethod(Flags::kStatic, "concat", site.descriptor);
  return &DefineHelper(t, caller, writer);
}

}  // namespace

void LoadParameters(ClassWriter& writer, const MethodType& type) {
  size_t local = 0;
  for (const std::string_view parameter : type.parameters) LoadNext(writer, local, parameter);
}

Method& DefineHelper(Thread& t, Class& neighbour, const ClassWriter& writer, bool own_group) {
  Classes& classes = t.vm().classes;
  Class& klass = classes.Define(t, *neighbour.loader, writer.Finish(),
                                {.nest_host = &classes.NestHostOf(t, neighbour),
                                 .hidden = true,
                                 .own_group = own_group,
                                 .trusted = true});
  const Loaded loaded(t, *klass.group);
  t.vm().initialiser.Initialise(t, klass);
  return klass.methods.back();
}

Method* LinkJavacBootstrap(Thread& t, Class& caller, uint16_t index) {
  const ConstantPool& pool = caller.file->pool;
  const MemberRef site = pool.Member(index);
  const BootstrapMethod& bootstrap = caller.file->bootstrap_methods[pool[index].first];
  const MemberRef method = pool.Member(pool[bootstrap.handle].second);
  const std::string_view holder = pool.ClassName(method.class_index);
  // A hidden class has no name for the helper to call it by.
  if (caller.hidden) return nullptr;
  if (holder == "java/lang/invoke/LambdaMetafactory" && method.name == "metafactory" &&
      bootstrap.arguments.size() == 3 && MethodType(site.descriptor).result.starts_with('L') &&
      MayMakeLambda(t, caller, site, bootstrap.arguments[1])) {
    return &DefineHelper(t, caller, LambdaWriter(caller, site, bootstrap).Write());
  }
  if (holder == "java/lang/invoke/StringConcatFactory" &&
      method.name == "makeConcatWithConstants") {
    return LinkConcatenation(t, caller, site, bootstrap.arguments);
  }
  return nullptr;
}

}  // namespace kelpie::vm

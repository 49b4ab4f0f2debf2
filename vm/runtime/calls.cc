#include "vm/runtime/calls.h"

#include "gc/base/check.h"
#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"
#include "vm/model/lookup.h"
#include "vm/runtime/classes.h"
#include "vm/runtime/exceptions.h"
#include "vm/runtime/initialiser.h"

namespace kelpie::vm {
namespace {

[[noreturn]] void MissingMethod(const Class& holder, std::string_view name,
                                std::string_view descriptor) {
  Raise(kInternalError, "This JDK's {} has no method {}{}, which Kelpie needs", holder.JavaName(),
        name, descriptor);
}

}  // namespace

uint64_t CallWithBits(Thread& t, Method& method, std::span<const uint64_t> arguments) {
  const Signature& signature = method.signature;
  gc::Check(arguments.size() == signature.size(),
            "a call into Java has the wrong number of arguments");
  jit::Invocation invocation;
  jit::ArgumentPlacer placer;
  for (size_t i = 0; i < arguments.size(); ++i)
    invocation.Argument(placer.Next(IsFloating(signature[i]))) = arguments[i];
  invocation.method = &method;
  invocation.stack_words = placer.stack_words();

  const jit::Stubs::Result result = t.vm().compiler.stubs().invoke(&t.context(), &invocation);
  t.vm().heap.NoteLeavingCompiledCode(t.mutator());
  if (t.exception) throw PendingException();
  if (signature.result == Kind::kFloat) return static_cast<uint32_t>(ToBits(result.floating));
  return signature.result == Kind::kDouble ? ToBits(result.floating) : result.integer;
}

Method& FindBootMethod(Thread& t, std::string_view holder, std::string_view name,
                       std::string_view descriptor) {
  Class& klass = t.vm().classes.LoadBoot(t, holder);
  t.vm().initialiser.Initialise(t, klass);
  Method* method = klass.FindMethod(name, descriptor);
  if (method == nullptr) MissingMethod(klass, name, descriptor);
  return *method;
}

Method& FindVirtual(Handle receiver, std::string_view name, std::string_view descriptor) {
  if (!receiver) Raise(kNullPointer);
  Method* method = LookUpMethod(receiver.klass(), name, descriptor);
  if (method == nullptr) MissingMethod(receiver.klass(), name, descriptor);
  return *method;
}

Ref Box(Thread& t, Kind kind, uint64_t bits) {
  if (kind == Kind::kRef || kind == Kind::kVoid) return kind == Kind::kRef ? Ref(bits) : Ref();
  const std::string_view box = PrimitiveOf(kind).box;
  return CallStatic<Ref>(t, box, "valueOf", fmt::format("({})L{};", static_cast<char>(kind), box),
                         bits);
}

bool CanWiden(Kind from, Kind to) {
  constexpr std::string_view kWidening = "BSIJFD";
  const size_t source = kWidening.find(from == Kind::kChar ? 'S' : static_cast<char>(from));
  const size_t target = kWidening.find(static_cast<char>(to));
  return from == to || (source < target && target != std::string::npos);
}

uint64_t Widen(Kind from, Kind to, uint64_t bits) {
  if (from == to) return bits;
  if (!CanWiden(from, to)) Raise(kIllegalArgument, "argument type mismatch");
  if (from == Kind::kFloat) return ToBits<double>(FromBits<float>(bits));
  const int64_t value = from == Kind::kLong ? FromBits<int64_t>(bits) : FromBits<int32_t>(bits);
  if (to == Kind::kFloat) return ToBits(static_cast<float>(value));
  if (to == Kind::kDouble) return ToBits(static_cast<double>(value));
  return to == Kind::kLong ? ToBits(value) : bits;
}

uint64_t Unbox(Thread& t, Ref box, Kind to) {
  if (!box) Raise(kIllegalArgument);
  const Class& klass = Class::Of(box);
  for (const PrimitiveInfo& primitive : Primitives()) {
    if (klass.name != primitive.box) continue;
    return Widen(primitive.kind, to, LoadBits(t, box, OffsetOf(klass, "value"), primitive.kind));
  }
  Raise(kIllegalArgument, "argument type mismatch");
}

}  // namespace kelpie::vm

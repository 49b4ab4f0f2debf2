#include "vm/calls/calls.h"

#include "gc/base/check.h"
#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"
#include "vm/calls/exceptions.h"
#include "vm/model/lookup.h"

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
  Class& klass = t.vm().boot_classes.Initialised(t, holder);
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

void RegisterFinalizer(Thread& t, Handle object) {
  CallStatic(t, "java/lang/ref/Finalizer", "register", "(Ljava/lang/Object;)V", object);
}

}  // namespace kelpie::vm

#include "vm/runtime/boot.h"

#include "gc/base/print.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/classes/initialiser.h"
#include "vm/classes/mirrors.h"
#include "vm/concurrency/java_threads.h"
#include "vm/diagnostics/heap_dump.h"
#include "vm/execution/compiler_services.h"
#include "vm/execution/signals.h"
#include "vm/model/lookup.h"
#include "vm/objects/binding.h"
#include "vm/objects/strings.h"
#include "vm/objects/watches.h"
#include "vm/threads/ending.h"
#include "vm/threads/options.h"

namespace kelpie::vm {
namespace {

void DescribeMachine(Thread& t) {
  const Class& constants = t.vm().initialiser.Initialised(t, "jdk/internal/misc/UnsafeConstants");
  const auto set = [&](const char* name, uint64_t bits) {
    const Field& field = *constants.FindField(name);
    StoreBits(t, field.base, field.offset, field.kind(), bits);
  };
  set("ADDRESS_SIZE0", gc::kWordSize);
  set("PAGE_SIZE", gc::kPageSize);
  set("UNALIGNED_ACCESS", 1);
}

void DescribeMethodHandles(Thread& t) {
  const auto offset = [&](const char* holder, const char* field) {
    return OffsetOf(t.vm().classes.LoadBoot(t, std::string("java/lang/invoke/") + holder), field);
  };
  t.vm().services.handle_layout = {offset("MethodHandle", "form"), offset("LambdaForm", "vmentry"),
                                   offset("MemberName", "method"),
                                   offset("ResolvedMethodName", "vmTarget")};
}

// With no stack trace, since it is not made where it will be thrown.
Cell Prefabricate(Thread& t, const char* type, Handle message) {
  static constinit KnownField<int32_t> depth("depth");
  const Local error(t, Construct(t, type, "(Ljava/lang/String;)V", message));
  depth.Set(t, error, 0);
  return NewCell(t, error);
}

}  // namespace

// The order is the one that the JDK's classes expect of HotSpot.
void BootClassLibrary(Thread& t) {
  Vm& vm = t.vm();
  vm.errors.on_heap_full = NoteOutOfMemory;
  vm.classes.Bootstrap(t);
  vm.binding.Start(t);
  vm.watches.Start(t, vm.classes.DefineWatch(gc::Strength::kWeak),
                   vm.classes.DefineWatch(gc::Strength::kStrong));
  DescribeMethodHandles(t);
  for (const char* name : {"java/lang/String", "java/lang/System", "java/lang/Class"})
    t.vm().initialiser.Initialised(t, name);

  const Local system_group(t, Construct(t, "java/lang/ThreadGroup", "()V"));
  const Local group(t, Construct(t, "java/lang/ThreadGroup",
                                 "(Ljava/lang/Void;Ljava/lang/ThreadGroup;Ljava/lang/String;)V",
                                 Handle(), system_group, Local(t, NewString(t, "main"))));
  vm.threads.main_group = NewCell(t, group);
  vm.threads.Adopt(t, "main", group);
  DescribeMachine(t);
  for (const char* name :
       {"java/lang/Module", "java/lang/reflect/Method", "java/lang/ref/Reference"})
    t.vm().initialiser.Initialised(t, name);
  for (Cell* cell : {&vm.errors.out_of_memory, &vm.errors.spare_out_of_memory})
    *cell = Prefabricate(t, kOutOfMemory, Local(t, NewString(t, "Java heap space")));
  vm.errors.stack_overflow = Prefabricate(t, "java/lang/StackOverflowError", Handle());

  CallStatic(t, "java/lang/System", "initPhase1", "()V");
  if (CallStatic<int32_t>(t, "java/lang/System", "initPhase2", "(ZZ)I", /*to_stderr=*/true,
                          /*with_stack=*/false) != 0) {
    t.vm().ending.Halt(t, 1);  // It has said why.
  }
  vm.classes.OpenBootPath(t);
  // Now, or its thread would keep the context class loader of whichever first needed it.
  t.vm().initialiser.Initialised(t, "java/lang/ref/Finalizer");
  CallStatic(t, "java/lang/System", "initPhase3", "()V");
  vm.signals.Start(t);
}

void RunProgram(Thread& t) {
  const VmOptions& options = t.vm().options;
  const Ref mirror = CallStatic<Ref>(t, "kelpie/internal/Launcher", "loadMainClass",
                                     "(Ljava/lang/String;Z)Ljava/lang/Class;",
                                     Local(t, NewString(t, options.main)), options.is_jar);
  Class& klass = ClassOfMirror(t, mirror);
  Method* main = LookUpMethod(klass, "main", "([Ljava/lang/String;)V");
  if (main == nullptr || !main->is_static() || !main->Is(Flags::kPublic)) {
    gc::Print(stderr,
              "kelpie: class {} has no main method; declare public static void main(String[] "
              "args), or name the class or file that has it\n",
              klass.JavaName());
    t.vm().ending.Halt(t, 1);
  }
  t.vm().ending.program_began.store(true);
  t.vm().initialiser.Initialise(t, klass);
  Call(t, *main, Local(t, NewStrings(t, options.arguments)));
}

}  // namespace kelpie::vm

// The management beans of the VM itself: the run, classes, the compiler, flags and diagnosis.

#include <unistd.h>

#include "gc/base/log.h"
#include "vm/diagnostics/heap_dump.h"
#include "vm/diagnostics/thread_dump.h"
#include "vm/natives/natives.h"
#include "vm/natives/os/clock.h"
#include "vm/objects/binding.h"
#include "vm/objects/watches.h"

namespace kelpie::vm {
namespace {

void DeclareSupport(Thread& t) {
  const Class& management = t.vm().classes.LoadBoot(t, "sun/management/VMManagementImpl");
  for (const char* name :
       {"compTimeMonitoringSupport", "currentThreadCpuTimeSupport", "otherThreadCpuTimeSupport",
        "objectMonitorUsageSupport", "synchronizerUsageSupport", "threadAllocatedMemorySupport",
        "gcNotificationSupport", "remoteDiagnosticCommandsSupport"}) {
    const Field& field = *management.FindField(name);
    StoreBits(t, field.base, field.offset, Kind::kBoolean, 1);
  }
}

// None can be changed while the program runs.
Ref NewFlag(Thread& t, const std::string& name) {
  const VmOptions& options = t.vm().options;
  if (!options.flags.contains(name)) return {};
  const Local origin(
      t, CallStatic<Ref>(t, "com/sun/management/VMOption$Origin", "valueOf",
                         "(Ljava/lang/String;)Lcom/sun/management/VMOption$Origin;",
                         Local(t, NewString(t, options.given_flags.contains(name) ? "VM_CREATION"
                                                                                  : "DEFAULT"))));
  return Construct(t, "com/sun/management/internal/Flag",
                   "(Ljava/lang/String;Ljava/lang/Object;ZZLcom/sun/management/VMOption$Origin;)V",
                   Local(t, NewString(t, name)), Local(t, NewString(t, options.flags.at(name))),
                   /*writeable=*/false, /*external=*/true, origin);
}

// Those with `names`, or if that is null, all.
int32_t GetFlags(Thread& t, Handle names, Handle out, int32_t count) {
  auto next = t.vm().options.flags.begin();
  for (int32_t i = 0; i < count; ++i)
    SetElement(t, out, i,
               NewFlag(t, names ? ToUtf8(t, Local(t, GetElement(t, *names, i))) : next++->first));
  return count;
}

struct Command {
  std::string (*run)(Thread&);
  // On HotSpot. Here they are ignored; but they decide whether its operation takes a String[].
  bool has_options = false;
};

// Those of jcmd's commands that have a meaning here.
const std::map<std::string, Command>& Commands() {
  static const std::map<std::string, Command> kCommands = {
      {"GC.class_histogram", {Histogram, true}},
      {"GC.heap_info", {[](Thread& t) { return t.vm().heap.Describe(); }}},
      {"GC.run", {[](Thread& t) {
         t.vm().heap.Collect(t);
         t.vm().watches.Fire(t);
         return std::string();
       }}},
      {"GC.run_finalization", {[](Thread& t) {
         CallStatic(t, "java/lang/System", "runFinalization", "()V");
         return std::string();
       }}},
      {"Thread.print", {DescribeThreads, true}}};
  return kCommands;
}

Ref DescribeOptions(Thread& t, const Command& command) {
  if (!command.has_options)
    return CallStatic<Ref>(t, "java/util/Collections", "emptyList", "()Ljava/util/List;");
  const Local text(t, NewString(t, "ignored"));
  const Local option(
      t,
      Construct(t, "com/sun/management/internal/DiagnosticCommandArgumentInfo",
                "(Ljava/lang/String;Ljava/lang/String;Ljava/lang/String;Ljava/lang/String;ZZZI)V",
                text, text, Local(t, NewString(t, "STRING")), Handle(), false, true, false, -1));
  return CallStatic<Ref>(t, "java/util/Collections", "singletonList",
                         "(Ljava/lang/Object;)Ljava/util/List;", option);
}

Ref DescribeCommand(Thread& t, Handle name) {
  const Local arguments(t, DescribeOptions(t, Commands().at(ToUtf8(t, name))));
  return Construct(t, "com/sun/management/internal/DiagnosticCommandInfo",
                   "(Ljava/lang/String;Ljava/lang/String;Ljava/lang/String;Ljava/lang/String;Ljava/"
                   "lang/String;Ljava/lang/String;ZLjava/util/List;)V",
                   name, name, Local(t, NewString(t, "High")), Handle(), Handle(), Handle(), true,
                   arguments);
}

void AddDiagnosticNatives(Natives& natives) {
  natives.Of("com/sun/management/internal/Flag")
      .Ignore({"initialize"})
      .Add("getInternalFlagCount",
           [](Thread& t) { return static_cast<int32_t>(t.vm().options.flags.size()); })
      .Add("getFlags", kCalls<GetFlags>);
  natives.Of("com/sun/management/internal/HotSpotDiagnostic")
      .Add("dumpHeap0",
           [](Thread& t, Handle, Handle path, bool live) { DumpHeap(t, ToUtf8(t, path), live); });
  natives.Of("com/sun/management/internal/DiagnosticCommandImpl")
      .Ignore({"setNotificationEnabled"})
      .Add("getDiagnosticCommands",
           [](Thread& t, Handle) {
             std::vector<std::string> names;
             for (const auto& [name, command] : Commands()) names.push_back(name);
             return NewStrings(t, names);
           })
      .Add("getDiagnosticCommandInfo",
           [](Thread& t, Handle, Handle names) {
             return NewArrayOf(
                 t, t.vm().classes.LoadBoot(t, "com/sun/management/internal/DiagnosticCommandInfo"),
                 LengthOf(*names),
                 [&](size_t i) { return DescribeCommand(t, Local(t, GetElement(t, *names, i))); });
           })
      .Add("executeDiagnosticCommand", [](Thread& t, Handle, Handle line) {
        // The only other that the JDK sends is "help".
        const std::string words = ToUtf8(t, line);
        const auto command = Commands().find(words.substr(0, words.find(' ')));
        return command != Commands().end() ? command->second.run(t)
                                           : "As in jcmd, but with no options.";
      });
}

const NativeGroup kManagementNatives([](Natives& natives) {
  natives.Of("sun/management/VMManagementImpl")
      .Add("initOptionalSupportFields", kCalls<DeclareSupport>)
      .Add("getVersion0", [](Thread&) { return std::string("4.0"); })
      .Add("getVerboseGC", [](Thread&, Handle) { return gc::Log::Named("collections").is_on(); })
      .Add("getVerboseClass", [](Thread&, Handle) { return gc::Log::Named("class").is_on(); })
      .Add("getProcessId", [](Thread&, Handle) -> int32_t { return getpid(); })
      .Add("getVmArguments0",
           [](Thread& t, Handle) { return NewStrings(t, t.vm().options.vm_arguments); })
      .Add("getUptime0", [](Thread&, Handle) { return gc::host().Now() / gc::kMillisecond; })
      .Add("getStartupTime",
           [](Thread&, Handle) { return (WallClock() - gc::host().Now()) / gc::kMillisecond; })
      .Add("getAvailableProcessors",
           [](Thread&, Handle) { return static_cast<int32_t>(gc::host().processors()); })
      .Add("getTotalClassCount",
           [](Thread& t, Handle) { return t.vm().classes.loaded_count.load(); })
      .Add("getUnloadedClassCount",
           [](Thread& t, Handle) { return t.vm().classes.unloaded_count.load(); })
      .Add("getTotalCompileTime", [](Thread& t, Handle) {
        return t.vm().heap.stats().compiler_cpu.load() / gc::kMillisecond;
      });
  natives.Of("sun/management/MemoryImpl").Add("setVerboseGC", [](Thread&, Handle, bool on) {
    gc::Log::Named("collections").Switch(on);
  });
  natives.Of("sun/management/ClassLoadingImpl").Add("setVerboseClass", [](Thread&, bool on) {
    gc::Log::Named("class").Switch(on);
  });
  AddDiagnosticNatives(natives);
});

}  // namespace
}  // namespace kelpie::vm

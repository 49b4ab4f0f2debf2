// The kelpie command.

#include <csignal>
#include <cstring>
#include <fstream>

#include "gc/base/check.h"
#include "gc/base/seeded_host.h"
#include "gc/htm/processor.h"
#include "vm/launcher/command_line.h"
#include "vm/launcher/crash.h"
#include "vm/launcher/jdk.h"
#include "vm/launcher/program.h"
#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

constexpr int kCannotLoad = 1;
constexpr int kBadUsage = 2;

// Sets up the host and what runs transactions. Both last as long as the process.
void ChooseMachine(CommandLine& command) {
  if (command.seed) {
    if (command.htm == "rtm")
      throw gc::UsageError(
          "--seed cannot repeat what real RTM does; use --htm=emulated or --htm=off");
    new gc::ScopedHost(*new gc::SeededHost(*command.seed));
    if (command.htm == "emulated")
      command.vm.heap.processor = &gc::htm::LoadEmulator(command.emulator);
  } else if (command.htm != "off") {
    std::string_view why_not;
    command.vm.heap.processor = gc::htm::DetectHardware(why_not);
    if (command.vm.heap.processor == nullptr && command.htm == "rtm") {
      throw gc::UsageError(fmt::format("--htm=rtm: {}; use --htm=emulated or --htm=off", why_not));
    }
  }
  if (command.vm.carriers == 0) command.vm.carriers = gc::host().processors();
}

Vm& NewVm(const VmOptions& options) {
  try {
    return *new Vm(options, AllNatives());
  } catch (const std::bad_alloc&) {
    throw gc::UsageError(fmt::format(
        "the system refuses the address space for a heap of {}; lower -Xmx, or raise ulimit -v",
        gc::FormatSize(options.heap.max_bytes)));
  }
}

int RunProgram(CommandLine command, std::span<const std::string> words) {
  ChooseMachine(command);
  // Opened first, so that a long run does not end by losing its figures.
  std::ofstream stats;
  if (!command.stats_file.empty()) stats.open(command.stats_file);
  if (!stats)
    throw gc::UsageError(
        fmt::format("--stats: cannot write {}: {}", command.stats_file, std::strerror(errno)));
  command.vm.jdk_home = FindJdk();
  const Program program(command.vm, command.class_path);

  Vm& vm = NewVm(command.vm);
  ReportCrashes(vm, QuoteCommand(words));
  const int status = vm.Run();

  for (const std::string& pattern : vm.compiler.UnusedDumpPatterns()) {
    fmt::print(stderr,
               "kelpie: warning: --dump-asm={} matched nothing that was compiled; the form is "
               "package.Class.method\n",
               pattern);
  }
  if (stats.is_open()) {
    const gc::htm::Processor* processor = command.vm.heap.processor;
    stats << vm.heap.stats().ToJson(vm.heap.plan_info().name,
                                    processor != nullptr ? processor->name() : "off")
          << std::flush;
    if (!stats)
      throw std::runtime_error(
          fmt::format("--stats: cannot write {}: {}", command.stats_file, std::strerror(errno)));
  }
  return status;
}

int Main(std::span<const std::string> words) {
  try {
    CommandLine command = CommandLine::Parse(words.subspan(1));
    switch (command.action) {
      case CommandLine::Action::kRun: return RunProgram(std::move(command), words);
      case CommandLine::Action::kHelp: fmt::print("{}", HelpText()); break;
      case CommandLine::Action::kListPlans: fmt::print("{}", PlanList()); break;
      case CommandLine::Action::kVersion: fmt::print("kelpie {}\n", kVersion); break;
    }
    return 0;
  } catch (const Program::Failed&) {
    return kCannotLoad;
  } catch (const gc::UsageError& error) {
    fmt::print(stderr, "kelpie: {}\n", error.what());
    return kBadUsage;
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "kelpie: {}\n", error.what());
    return kCannotLoad;
  }
}

}  // namespace
}  // namespace kelpie::vm

int main(int argc, char** argv) {
  // Writing to a closed pipe is then an IOException, as on any JVM.
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  const int status = kelpie::vm::Main(std::vector<std::string>(argv, argv + argc));
  std::ignore = std::fflush(nullptr);
  // Other threads are stopped but not gone, so nothing static may be destroyed.
  std::_Exit(status);
}

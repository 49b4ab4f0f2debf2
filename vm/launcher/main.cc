// The kelpie command.

#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/personality.h>
#include <unistd.h>

#include <cstring>
#include <future>

#include "gc/base/print.h"
#include "gc/base/seeded_host.h"
#include "vm/launcher/command_line.h"
#include "vm/launcher/crash.h"
#include "vm/launcher/hotspot_options.h"
#include "vm/launcher/jdk.h"
#include "vm/launcher/option_table.h"
#include "vm/launcher/outputs.h"
#include "vm/launcher/parser.h"
#include "vm/launcher/processor_choice.h"
#include "vm/launcher/program.h"
#include "vm/natives/natives.h"
#include "vm/threads/ending.h"

namespace kelpie::vm {
namespace {

constexpr int kCannotLoad = 1;
constexpr int kBadUsage = 2;

// What conflicts with what, and what fits in a cache, depends on where malloc has put things. So
// for the same seed to give the same emulated run, the process starts again without address
// randomisation.
void FixAddresses(const std::string& program, const CommandLine& command) {
  constexpr unsigned kQuery = 0xFFFFFFFF;
  const int persona = personality(kQuery);
  if ((persona & ADDR_NO_RANDOMIZE) != 0) {
    // This process's layout is settled, and its children should not lose the protection.
    personality(persona & ~ADDR_NO_RANDOMIZE);
    return;
  }
  // The words have had their argument files read, since a pipe can be read only once. An @ that is
  // left among them names no file.
  std::vector<const char*> arguments = {program.c_str()};
  if (std::ranges::any_of(command.words, [](const auto& word) { return word.starts_with('@'); }))
    arguments.push_back("--disable-@files");
  for (const std::string& word : command.words) arguments.push_back(word.c_str());
  arguments.push_back(nullptr);
  if (personality(persona | ADDR_NO_RANDOMIZE) != -1)
    execv("/proc/self/exe", const_cast<char**>(arguments.data()));
  Warn("address randomisation cannot be turned off here, so this seed may not repeat exactly");
}

// The host and the emulator last as long as the process.
void StartMachine(CommandLine& command) {
  if (command.seed)
    new gc::ScopedHost(*new gc::SeededHost(*command.seed, command.freeze_every, command.holds));
  StartProcessor(command);
}

Jvm& NewJvm(VmOptions& options) {
  const size_t heap_bytes = options.heap.max_bytes;
  try {
    return *new Jvm(std::move(options), AllNatives());
  } catch (const std::bad_alloc&) {
    Refuse(
        "the system refuses the address space for a heap of {}; lower -Xmx, or raise ulimit -v or "
        "-d",
        gc::FormatSize(heap_bytes));
  }
}

// The name is perf's choice.
std::FILE* OpenPerfMap() {
  const std::string path = fmt::format("/tmp/perf-{}.map", getpid());
  unlink(path.c_str());
  std::FILE* file = std::fopen(path.c_str(), "wxe");
  if (file == nullptr) Refuse("--perf-map: cannot write {}: {}", path, std::strerror(errno));
  return file;
}

void WarnOfWhatMatchedNothing(Jvm& jvm) {
  const Vm& vm = jvm.vm();
  for (const std::string& pattern : vm.compiler.UnusedDumpPatterns()) {
    Warn("--dump-asm={} matched nothing that was compiled; the form is package.Class.method",
         pattern);
  }
  if (const std::string& phase = vm.heap.options().hold_after;
      !phase.empty() && vm.heap.plan_info().concurrent && !jvm.heap().progress().has_held()) {
    Warn("--hold-after={} matched no phase that ran; --log=gc lists them", phase);
  }
  if (const auto* seeded = dynamic_cast<const gc::SeededHost*>(&gc::host())) {
    for (const gc::Hold& hold : seeded->holds()) {
      if (hold.times == 0) Warn("--hold={} matched no point that a thread reached", hold.point);
    }
  }
  if (!vm.heap.plan_info().concurrent_regions || !vm.ending.program_began.load()) return;
  for (const std::string& pattern : vm.classes.placements().UnusedPatterns()) {
    Warn(
        "--concurrent={} matched no class that was loaded; the form is "
        "package.Class, package.* or byte[]",
        pattern);
  }
}

int RunProgram(CommandLine command, std::span<const std::string> words) {
  if (command.htm == "emulated") FixAddresses(words[0], command);
  for (const std::string& note : command.notes) gc::Print(stderr, "{}\n", note);
  ChooseHardware(command);
  command.vm.jdk_home = FindJdk();
  std::string quoted = QuoteCommand(words);
  command.vm.heap.command = QuoteCommand(command.essential_words);
  Outputs& outputs = *new Outputs(command, quoted);
  const Program program(command);
  OpenLogs(command);
  gc::RestartClock();

  Jvm* started = nullptr;
  const auto run = [&] {
    StartMachine(command);
    ReportCrashes(*(started = &NewJvm(command.vm)), std::move(quoted));
    outputs.Watch(*started);
    if (started->vm().options.perf_map) started->vm().compiler.NameCodeIn(OpenPerfMap());
    return started->Run();
  };
  // A new OS thread gets a malloc arena of its own, where no trace of the command line is left.
  const int status =
      std::async(command.htm == "emulated" ? std::launch::async : std::launch::deferred, run).get();
  WarnOfWhatMatchedNothing(*started);
  return outputs.Write() || status != 0 ? status : kCannotLoad;
}

// Or a file that is opened later would take its number, and get the program's output.
void OccupyClosedStandardFiles() {
  for (const int file : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(file, F_GETFD) == -1) open("/dev/null", O_RDONLY);
  }
}

// Each cycle frees its tables, and the next needs them again. To hand them back to the system in
// between would interrupt every processor, so that it flushes its TLB.
void KeepFreedMemory() {
  mallopt(M_MMAP_THRESHOLD, 4 * gc::kMiB);
  mallopt(M_TRIM_THRESHOLD, 64 * gc::kMiB);
  mallopt(M_TOP_PAD, 1 * gc::kMiB);
}

// Or it would be `ulimit -s`, which may be too small, or so large that few threads can start.
void FixSizeOfSystemStacks() {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 8 * gc::kMiB);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

int Main(std::span<const std::string> words) {
  OccupyClosedStandardFiles();
  KeepFreedMemory();
  FixSizeOfSystemStacks();
  Signals::TakeOver();
  try {
    CommandLine command = ParseCommandLine(words.subspan(1));
    switch (command.action) {
      case CommandLine::Action::kRun: return RunProgram(std::move(command), words);
      case CommandLine::Action::kCompare:
        return (new Outputs(command, ""))->Write() ? 0 : kCannotLoad;
      case CommandLine::Action::kHelp: fmt::print("{}", HelpText()); break;
      case CommandLine::Action::kListPlans: fmt::print("{}", PlanList()); break;
      case CommandLine::Action::kVersion: fmt::print("kelpie {}\n", kVersion); break;
    }
    if (std::fflush(stdout) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot write");
    return 0;
  } catch (const Program::Failed&) {
    return kCannotLoad;
  } catch (const gc::UsageError& error) {
    gc::Print(stderr, "kelpie: {}\n", error.what());
    return kBadUsage;
  } catch (const std::runtime_error& error) {
    gc::Print(stderr, "kelpie: {}\n", error.what());
    return kCannotLoad;
  }
}

}  // namespace
}  // namespace kelpie::vm

int main(int argc, char** argv) {
  const int status = kelpie::vm::Main(std::vector<std::string>(argv, argv + argc));
  std::ignore = std::fflush(nullptr);
  // Other threads are stopped but not gone, so nothing static may be destroyed.
  std::_Exit(status);
}

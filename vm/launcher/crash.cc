#include "vm/launcher/crash.h"

#include <ucontext.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>

#include "gc/base/print.h"
#include "gc/base/signal_stack.h"
#include "vm/intrinsics/mapped_files.h"
#include "vm/launcher/outputs.h"
#include "vm/threads/frames.h"

namespace kelpie::vm {
namespace {

constexpr int kMaxFrames = 40;
constexpr std::array kFatalSignals = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};

struct Crashed {
  Jvm* jvm = nullptr;
  std::string command;
  gc::SignalStack stack = {};  // For the first thread, on which a seeded run does everything.
};
Crashed* crashed = nullptr;

void PrintJavaStack(Thread& thread, const mcontext_t& machine) {
  gc::Print(stderr, "  thread: \"{}\"\n", thread.label);
  const jit::CompiledMethod* code = crashed->jvm->vm().compiler.code().Find(machine.gregs[REG_RIP]);
  if (code != nullptr) {
    gc::Print(stderr, "    in {}, compiled, at {:#x}\n", code->method->ToString(),
              machine.gregs[REG_RIP] - code->code.begin);
  }
  // Compiled code has no stack map at a fault, but its caller has.
  const FrameWalker frames =
      code != nullptr
          ? FrameWalker(thread, gc::At<gc::Address>(machine.gregs[REG_RSP] + code->frame_size))
          : FrameWalker(thread);
  int count = 0;
  ForEachJavaFrame(frames, [&](JavaFrame frame) {
    gc::Print(stderr, "    at {}\n", frame.ToString());
    return ++count < kMaxFrames;
  });
}

// Hardly any of this is safe in a signal handler, but the process is lost already. What is least
// likely to work comes last.
void OnCrash(int signal, siginfo_t* info, void* context) {
  gc::Heap& heap = crashed->jvm->heap();
  // A mirrored heap is a mapped file too, but no access to that may be skipped.
  if (signal == SIGBUS && !heap.arena().addresses().Contains(gc::AddressOf(info->si_addr)) &&
      SurviveMappedFault(*info, *static_cast<ucontext_t*>(context))) {
    return;
  }
  // The first to crash ends the process, once it has written the files.
  static std::atomic<bool> another_has = false;
  while (another_has.exchange(true)) pause();
  const mcontext_t& machine = static_cast<ucontext_t*>(context)->uc_mcontext;
  if (signal != SIGABRT) {
    gc::Print(stderr, "kelpie: the VM crashed with SIG{} at {:#x}, accessing {}\n",
              sigabbrev_np(signal), machine.gregs[REG_RIP], info->si_addr);
  }
  const char* phase = heap.progress().phase();
  gc::Print(stderr, "  plan: {}\n  phase: {}\n  command: {}\n", heap.plan_info().name,
            phase != nullptr ? phase : "between collections", crashed->command);
  Outputs::WriteFromSignal();
  for (const int fatal : kFatalSignals) std::ignore = std::signal(fatal, SIG_DFL);
  if (Thread* thread = Thread::RunningHere()) PrintJavaStack(*thread, machine);
  if (crashed->jvm->vm().compiler.code().Find(machine.gregs[REG_RIP]) == nullptr)
    PrintNativeStack(machine.gregs[REG_RIP]);
  std::ignore = std::raise(signal);
}

}  // namespace

void ReportCrashes(Jvm& jvm, std::string command) {
  crashed = new Crashed{&jvm, std::move(command)};
  struct sigaction action = {};
  action.sa_sigaction = OnCrash;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  // So a fault in the handler ends the process.
  for (const int signal : kFatalSignals) sigaddset(&action.sa_mask, signal);
  for (const int signal : kFatalSignals) sigaction(signal, &action, nullptr);
}

std::string QuoteCommand(std::span<const std::string> words) {
  constexpr std::string_view kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_=+/.,:@%";
  std::string command;
  for (const std::string& word : words) {
    const bool plain = !word.empty() && word.find_first_not_of(kPlain) == std::string::npos;
    command += command.empty() ? "" : " ";
    command += plain ? "" : "'";
    for (const char c : word) command += c == '\'' ? "'\\''" : std::string(1, c);
    command += plain ? "" : "'";
  }
  return command;
}

}  // namespace kelpie::vm

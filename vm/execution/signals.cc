#include "vm/execution/signals.h"

#include <unistd.h>

#include <array>
#include <bit>
#include <csignal>

#include "gc/base/print.h"
#include "gc/heap/runtime_heap.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/concurrency/java_threads.h"
#include "vm/diagnostics/heap_dump.h"
#include "vm/diagnostics/thread_dump.h"
#include "vm/threads/options.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

constexpr int64_t kDefault = 0;
constexpr int64_t kIgnore = 1;
constexpr int64_t kJava = 2;
constexpr int64_t kOwn = 3;

constexpr int kSignals = 64;

constinit std::atomic<Signals*> receiver = nullptr;
// A handler runs once for each time that its signal has arrived.
constinit std::array<std::atomic<uint32_t>, kSignals> arrivals{};
// What a program has replaced, in case it wants to put it back.
std::array<struct sigaction, kSignals> own_actions;

// The one that the JDK uses for this on HotSpot, so no program does.
int InterruptingSignal() { return SIGRTMAX - 2; }

void DoNothing(int /*signal*/) {}

struct sigaction ActionOf(void (*handler)(int), int flags = SA_RESTART) {
  struct sigaction action = {};
  action.sa_handler = handler;
  action.sa_flags = flags;
  return action;
}

// On standard output, as HotSpot does. It must work in a full heap too.
void PrintState(Thread& t) {
  const auto print = [&](const std::string& text) {
    t.vm().scheduler.Block(t, [&] {
      gc::Print(stdout, "{}\n", text);
      std::ignore = std::fflush(stdout);
    });
  };
  t.overdraws = true;
  Catch(t, [&] {
    const std::string threads = DescribeThreads(t);
    print(threads + "\n" + t.vm().heap.Describe());
  });
  t.overdraws = false;
  if (t.vm().options.IsOn("PrintClassHistogram")) print(Histogram(t));
}

}  // namespace

void Signals::OnSignal(int signal) {
  const int saved_errno = errno;
  ++arrivals[signal];
  arrived_ |= uint64_t{1} << signal;
  // A seeded host cannot be entered from a signal handler, so its yieldpoints look instead.
  if (Signals* self = receiver.load(); self != nullptr && !gc::host().seeded())
    self->arrival_.Notify();
  errno = saved_errno;
}

int64_t Signals::SetHandler(int signal, int64_t handler) {
  const bool is_taken = signal == SIGSEGV || signal == SIGBUS || signal == SIGILL ||
                        signal == SIGFPE || signal == SIGQUIT;
  struct sigaction action = {};
  if (is_taken || signal >= kSignals || sigaction(signal, nullptr, &action) != 0) return -1;
  const int64_t previous = action.sa_handler == SIG_DFL    ? kDefault
                           : action.sa_handler == SIG_IGN  ? kIgnore
                           : action.sa_handler == OnSignal ? kJava
                                                           : kOwn;
  // A shell starts a background job with Ctrl-C ignored, and nohup does that to hang-ups.
  const bool shuts_down = signal == SIGINT || signal == SIGHUP || signal == SIGTERM;
  if (gc::host().seeded() || (previous == kIgnore && shuts_down)) return previous;
  if (previous == kOwn) own_actions[signal] = action;
  action = handler == kOwn ? own_actions[signal]
                           : ActionOf(handler == kDefault  ? SIG_DFL
                                      : handler == kIgnore ? SIG_IGN
                                                           : OnSignal);
  return sigaction(signal, &action, nullptr) == 0 ? previous : -1;
}

void Signals::InterruptCall(pid_t system_thread) {
  tgkill(getpid(), system_thread, InterruptingSignal());
}

void Signals::Deliver() {
  delivered_ |= arrived_.exchange(0);
  dispatcher_.WakeAll();
}

void Signals::TakeOver() {
  // Writing to a closed pipe, or past the limit on a file's size, is then an IOException. To ignore
  // those two signals would do that too, but children would inherit it.
  for (const auto& [signal, action] : {std::pair(SIGPIPE, ActionOf(DoNothing)),
                                       {SIGXFSZ, ActionOf(DoNothing)},
                                       {SIGQUIT, ActionOf(OnSignal)},
                                       {InterruptingSignal(), ActionOf(DoNothing, 0)}}) {
    sigaction(signal, &action, nullptr);
  }
  // Any other stays blocked if it was, as on HotSpot.
  sigset_t needed;
  sigemptyset(&needed);
  for (const int signal :
       {SIGHUP, SIGINT, SIGTERM, SIGQUIT, SIGSEGV, SIGBUS, SIGILL, SIGFPE, InterruptingSignal()}) {
    sigaddset(&needed, signal);
  }
  pthread_sigmask(SIG_UNBLOCK, &needed, nullptr);
}

void Signals::Start(Thread& t) {
  receiver.store(this);
  Deliver();
  t.vm().threads.StartDaemon(t, "Signal Dispatcher", [this](Thread& self) {
    for (;;) {
      dispatcher_.Await(self, [this] { return delivered_.load() != 0; });
      const int32_t signal = std::countr_zero(delivered_.load());
      delivered_ &= ~(uint64_t{1} << signal);
      for (uint32_t count = arrivals[signal].exchange(0); count != 0; --count) {
        Catch(self, [&] {
          if (signal == SIGQUIT) return PrintState(self);
          CallStatic(self, "jdk/internal/misc/Signal", "dispatch", "(I)V", signal);
        });
      }
    }
  });
}

}  // namespace kelpie::vm

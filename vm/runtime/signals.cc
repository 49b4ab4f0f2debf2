#include "vm/runtime/signals.h"

#include <bit>
#include <csignal>

#include "gc/base/print.h"
#include "gc/heap/runtime_heap.h"
#include "vm/runtime/calls.h"
#include "vm/runtime/exceptions.h"
#include "vm/runtime/heap_dump.h"
#include "vm/runtime/java_threads.h"
#include "vm/runtime/options.h"
#include "vm/runtime/scheduler.h"
#include "vm/runtime/thread_dump.h"

namespace kelpie::vm {
namespace {

constexpr int64_t kDefault = 0;
constexpr int64_t kIgnore = 1;
constexpr int64_t kJava = 2;

constinit std::atomic<Signals*> receiver = nullptr;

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
  arrived_ |= uint64_t{1} << signal;
  // A seeded host cannot be entered from a signal handler, so its yieldpoints look instead.
  if (Signals* self = receiver.load(); self != nullptr && !gc::host().seeded())
    self->arrival_.Notify();
  errno = saved_errno;
}

int64_t Signals::SetHandler(int signal, int64_t handler) {
  // The faults are for crash reports.
  const bool is_fault = signal == SIGSEGV || signal == SIGBUS || signal == SIGILL ||
                        signal == SIGFPE || signal == SIGABRT;
  struct sigaction action = {};
  if (is_fault || signal >= 64 || sigaction(signal, nullptr, &action) != 0) return -1;
  const int64_t previous = action.sa_handler == SIG_DFL   ? kDefault
                           : action.sa_handler == SIG_IGN ? kIgnore
                                                          : kJava;
  // A shell starts a background job with Ctrl-C ignored, and nohup does that to hang-ups.
  if (gc::host().seeded() || (previous == kIgnore && (signal == SIGINT || signal == SIGHUP)))
    return previous;
  if (signal == SIGQUIT) java_handles_quit_.store(handler == kJava);
  const auto wanted = handler == kDefault ? SIG_DFL : handler == kIgnore ? SIG_IGN : OnSignal;
  // With glibc, this handler stays installed, and calls that it interrupts are restarted.
  return std::signal(signal, wanted) != SIG_ERR ? previous : -1;
}

void Signals::Deliver() {
  delivered_ |= arrived_.exchange(0);
  dispatcher_.WakeAll();
}

void Signals::CatchQuit() { std::signal(SIGQUIT, OnSignal); }

void Signals::Start(Thread& t) {
  receiver.store(this);
  Deliver();
  t.vm().threads.StartDaemon(t, "Signal Dispatcher", [this](Thread& self) {
    for (;;) {
      dispatcher_.Await(self, [this] { return delivered_.load() != 0; });
      const int32_t signal = std::countr_zero(delivered_.load());
      delivered_ &= ~(uint64_t{1} << signal);
      Catch(self, [&] {
        if (signal == SIGQUIT && !java_handles_quit_.load()) return PrintState(self);
        CallStatic(self, "jdk/internal/misc/Signal", "dispatch", "(I)V", signal);
      });
    }
  });
}

}  // namespace kelpie::vm

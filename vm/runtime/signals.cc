#include "vm/runtime/signals.h"

#include <bit>
#include <csignal>

#include "vm/runtime/calls.h"
#include "vm/runtime/exceptions.h"
#include "vm/runtime/vm.h"

namespace kelpie::vm {
namespace {

constexpr int64_t kDefault = 0;
constexpr int64_t kIgnore = 1;
constexpr int64_t kJava = 2;

constinit std::atomic<Signals*> receiver = nullptr;

}  // namespace

void Signals::OnSignal(int signal) {
  const int saved_errno = errno;
  Signals& self = *receiver.load();
  self.arrived_ |= uint64_t{1} << signal;
  self.arrival_.Notify();
  errno = saved_errno;
}

int64_t Signals::SetHandler(int signal, int64_t handler) {
  // A seeded host cannot be entered from a signal handler; and the faults are for crash reports.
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
  receiver.store(this);
  action = {};
  action.sa_handler = handler == kDefault ? SIG_DFL : handler == kIgnore ? SIG_IGN : OnSignal;
  action.sa_flags = SA_RESTART;
  return sigaction(signal, &action, nullptr) == 0 ? previous : -1;
}

void Signals::Deliver() {
  delivered_ |= arrived_.exchange(0);
  dispatcher_.WakeAll();
}

void Signals::Start(Thread& t, Handle group) {
  const Local thread(
      t, Construct(t, "java/lang/Thread", "(Ljava/lang/ThreadGroup;Ljava/lang/String;)V", group,
                   Local(t, NewString(t, "Signal Dispatcher"))));
  CallVirtual(t, thread, "setDaemon", "(Z)V", true);
  t.vm().threads.Start(t, thread, [this](Thread& self) {
    for (;;) {
      dispatcher_.Await(self, [this] { return delivered_.load() != 0; });
      const int32_t signal = std::countr_zero(delivered_.load());
      delivered_ &= ~(uint64_t{1} << signal);
      Catch(self,
            [&] { CallStatic(self, "jdk/internal/misc/Signal", "dispatch", "(I)V", signal); });
    }
  });
}

}  // namespace kelpie::vm

#include "vm/natives/os/waiters.h"

#include <fmt/core.h>
#include <pthread.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <list>

#include "gc/base/kernel_files.h"
#include "vm/natives/os/poller.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

constexpr size_t kWaitersStack = 256 * gc::kKiB;
constexpr unsigned kMostCarriersInCalls = gc::kMaxMutators / 2;

constinit std::atomic<unsigned> carriers_in_calls = 0;

// It is on the parked thread's stack, so the waiter may not touch it once it is done.
struct Errand {
  Thread& thread;
  const std::function<void()>& call;
  // A seeded host cannot be entered from outside, so there the waiter rings this eventfd.
  int bell = -1;
  std::atomic<pid_t> waiter = 0;
  std::atomic<bool> done = false;
};

void* Serve(void* argument) {
  Errand& errand = *static_cast<Errand*>(argument);
  pthread_setname_np(pthread_self(), "waiter");
  errand.waiter.store(gettid());
  errand.call();
  Thread* to_unpark = errand.bell < 0 ? &errand.thread : nullptr;
  if (to_unpark == nullptr) eventfd_write(errand.bell, 1);
  errand.done.store(true);
  if (to_unpark != nullptr) to_unpark->Unpark();
  return nullptr;
}

// If the system has no thread to give, the call is made here and now.
void Start(Errand& errand) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kWaitersStack);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_t unused{};
  const bool started = pthread_create(&unused, &attributes, Serve, &errand) == 0;
  pthread_attr_destroy(&attributes);
  if (started) return;
  errand.call();
  errand.done.store(true);
}

// Passes real time, and no virtual time, until the call has ended or is asleep in the kernel.
void Settle(const Errand& errand) {
  for (; !errand.done.load(); sched_yield()) {
    if (errand.waiter.load() == 0) continue;
    const std::vector<std::string> status =
        gc::ReadTaskStatus(fmt::format("/proc/self/task/{}", errand.waiter.load()));
    if (status.empty() || status[0] == "S") return;
  }
}

// How fast the waiters happen to run must not decide what the seeded threads do next.
void RunSeeded(Thread& t, Errand& errand) {
  static std::list<const Errand*>& waiting = *new std::list<const Errand*>;
  errand.bell = eventfd(0, EFD_CLOEXEC);
  if (errand.bell < 0) return t.vm().scheduler.Block(t, errand.call);
  Start(errand);
  Settle(errand);
  if (errand.done.load()) {
    // It may have ended another's wait, by opening the other end of a FIFO.
    for (const Errand* other : waiting) Settle(*other);
  } else {
    const auto place = waiting.insert(waiting.end(), &errand);
    pollfd request = {errand.bell, POLLIN, 0};
    while (poll(&request, 1, 0) <= 0) poller::Await(t, {&request, 1}, gc::kForever);
    while (!errand.done.load()) sched_yield();
    waiting.erase(place);
  }
  close(errand.bell);
}

}  // namespace

void RunOnWaiter(Thread& t, const std::function<void()>& call) {
  Errand errand = {t, call};
  if (gc::host().seeded()) return RunSeeded(t, errand);
  t.vm().scheduler.Block(t, [&] { Start(errand); });
  while (!errand.done.load()) t.Park();
}

void RunOnCarrier(Thread& t, const std::function<void()>& call) {
  if (++carriers_in_calls > kMostCarriersInCalls) {
    --carriers_in_calls;
    return RunOnWaiter(t, call);
  }
  t.vm().scheduler.Block(t, [&] {
    call();
    --carriers_in_calls;
  });
}

}  // namespace kelpie::vm

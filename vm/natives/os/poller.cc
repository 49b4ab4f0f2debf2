#include "vm/natives/os/poller.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include <boost/container/small_vector.hpp>
#include <mutex>

#include "gc/heap/runtime_heap.h"
#include "vm/concurrency/java_threads.h"
#include "vm/natives/os/posix.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm::poller {
namespace {

// A seeded run has one OS thread, which must not block. So it looks now and then, in virtual time;
// and once nothing is happening, it gives the outside world a millisecond of real time too.
constexpr gc::Nanos kShortestNap = 50 * gc::kMicrosecond;
constexpr gc::Nanos kLongestNap = 10 * gc::kMillisecond;

std::array<std::atomic<Mode>, kMostDescriptors> modes;

class Poller {
 public:
  // Returns false if the kernel will not watch the descriptor, which is so of one that is always
  // ready.
  bool Add(Thread& thread, pollfd request) {
    const std::scoped_lock guard(lock_);
    waiters_.emplace(request.fd, Waiter{&thread, request.events, arrivals_++});
    epoll_event event = {.events = EPOLLONESHOT, .data = {.fd = request.fd}};
    for (auto [it, end] = waiters_.equal_range(request.fd); it != end; ++it)
      event.events |= it->second.events;
    return epoll_ctl(epoll_, EPOLL_CTL_MOD, request.fd, &event) == 0 ||
           epoll_ctl(epoll_, EPOLL_CTL_ADD, request.fd, &event) == 0;
  }

  void Remove(const Thread& thread, int fd) {
    const std::scoped_lock guard(lock_);
    for (auto [it, end] = waiters_.equal_range(fd); it != end;)
      it = it->second.thread == &thread ? waiters_.erase(it) : std::next(it);
  }

  // All of them, since an event is reported once. Any that it was not for will ask again.
  // They wake in the order in which they came, as the kernel's order is not repeatable.
  void Wake(std::span<const epoll_event> events) {
    boost::container::small_vector<Waiter, 8> woken;
    {
      const std::scoped_lock guard(lock_);
      for (const epoll_event& event : events) {
        while (const auto waiter = waiters_.extract(int{event.data.fd}))
          woken.push_back(waiter.mapped());
      }
    }
    std::ranges::sort(woken, {}, &Waiter::arrival);
    for (const Waiter& waiter : woken) waiter.thread->Unpark();
  }

 private:
  struct Waiter {
    Thread* thread;
    int16_t events;
    uint64_t arrival;
  };

  void Serve() {
    gc::Host& host = gc::host();
    host.PreferPromptness();
    std::array<epoll_event, 256> events{};
    for (gc::Nanos nap = kShortestNap;;) {
      const int timeout = !host.seeded() ? -1 : nap == kLongestNap ? 1 : 0;
      const int count = epoll_wait(epoll_, events.data(), events.size(), timeout);
      Wake(std::span(events).first(std::max(count, 0)));
      if (!host.seeded()) continue;
      nap = count > 0 ? kShortestNap : std::min(2 * nap, kLongestNap);
      host.SleepUntil(host.Now() + nap);
    }
  }

  const int epoll_ = static_cast<int>(OrThrow(Outcome(epoll_create1(EPOLL_CLOEXEC))));
  std::mutex lock_;
  uint64_t arrivals_ = 0;
  std::unordered_multimap<int, Waiter> waiters_;
  std::unique_ptr<gc::Task> task_ = gc::host().Spawn("poller", [this] { Serve(); });
};

Poller& ThePoller() {
  static Poller& poller = *new Poller;
  return poller;
}

}  // namespace

void RaiseLimit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = std::min<rlim_t>(limit.rlim_max, kMostDescriptors);
  setrlimit(RLIMIT_NOFILE, &limit);
}

Mode ModeOf(int fd) { return fd >= 0 && fd < kMostDescriptors ? modes[fd].load() : Mode::kForeign; }

void SetMode(int fd, Mode mode) {
  if (fd < 0 || fd >= kMostDescriptors) return;
  // Now, as later there may be no descriptor left for it.
  if (mode != Mode::kForeign) ThePoller();
  modes[fd].store(mode);
}

void Await(Thread& t, std::span<const pollfd> requests, gc::Nanos deadline) {
  Poller& poller = ThePoller();
  bool watched = true;
  t.vm().scheduler.Block(t, [&] {
    for (const pollfd request : requests) watched &= poller.Add(t, request);
  });
  if (watched) t.vm().scheduler.Park(t, deadline);
  const gc::Suspension suspended(t.vm().heap, t);
  for (const pollfd request : requests) poller.Remove(t, request.fd);
}

gc::Nanos DeadlineOf(int64_t timeout_millis) {
  return timeout_millis < 0 ? gc::kForever : DeadlineAfter(timeout_millis, gc::kMillisecond);
}

int Poll(Thread& t, std::span<pollfd> requests, int64_t timeout_millis) {
  for (const gc::Nanos deadline = DeadlineOf(timeout_millis);; Await(t, requests, deadline)) {
    const int ready = IoCall(t, [&] { return poll(requests.data(), requests.size(), 0); });
    if (ready != 0 || gc::host().Now() >= deadline) return ready;
  }
}

// A thread that is about to wait finds the replacement instead, so none is left behind.
void Replace(Thread& t, int fd, int replacement) {
  Poller& poller = ThePoller();
  IoCall(t, [&] { return dup3(replacement, fd, O_CLOEXEC); });
  t.vm().scheduler.Block(t, [&] { poller.Wake(std::array{epoll_event{.data = {.fd = fd}}}); });
}

}  // namespace kelpie::vm::poller

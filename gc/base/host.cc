#include "gc/base/host.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <climits>
#include <mutex>
#include <optional>
#include <random>
#include <set>
#include <thread>
#include <utility>

#include "gc/base/container.h"
#include "gc/base/signal_stack.h"

namespace kelpie::gc {
namespace {

constexpr Nanos kShortestSlice = 100 * kMicrosecond;
// How late a thread that has lent its processor may be before the collector sleeps, and for how
// long.
constexpr Nanos kGrace = 150 * kMicrosecond;
constexpr Nanos kMakingWay = 30 * kMicrosecond;

constexpr uint64_t kNotForChildren = 1;  // SCHED_FLAG_RESET_ON_FORK.

// The kernel's sched_attr, which the C library does not declare.
struct SchedulingAttributes {
  uint32_t size = sizeof(SchedulingAttributes);
  uint32_t policy = 0;
  uint64_t flags = 0;
  int32_t nice = 0;
  uint32_t priority = 0;
  uint64_t runtime = 0;
  uint64_t deadline = 0;
  uint64_t period = 0;
};

// Counts a thread's processor time as the collector's, for as long as this lasts.
class CollectorClock : NonCopyable {
 public:
  CollectorClock() {
    pthread_getcpuclockid(pthread_self(), &clock_);
    const std::scoped_lock guard(lock);
    running.insert(clock_);
  }
  ~CollectorClock() {
    const std::scoped_lock guard(lock);
    running.erase(clock_);
    ended += ReadClock(clock_);
  }

  static Nanos Total() {
    const std::scoped_lock guard(lock);
    return std::transform_reduce(running.begin(), running.end(), ended, std::plus(), ReadClock);
  }

 private:
  static inline std::mutex lock;
  static inline std::set<clockid_t> running;
  static inline Nanos ended = 0;

  clockid_t clock_ = 0;
};

class SystemTask final : public Task {
 public:
  SystemTask(const std::string& name, std::function<void()> body)
      : thread_([name = name.substr(0, kMaxNameLength), body = std::move(body)] {
          pthread_setname_np(pthread_self(), name.c_str());
          const SignalStack for_crashes;
          std::optional<CollectorClock> clock;
          if (name.starts_with("gc")) clock.emplace();
          body();
        }) {}

 private:
  static constexpr size_t kMaxNameLength = 15;  // Linux's limit.
  std::jthread thread_;
};

class SystemHost final : public Host {
 public:
  std::unique_ptr<Task> Spawn(const std::string& name, std::function<void()> body) override {
    return std::make_unique<SystemTask>(name, std::move(body));
  }

  Nanos Now() override { return (std::chrono::steady_clock::now() - start_).count(); }

  void Wait(const std::atomic<uint32_t>& word, uint32_t expected, Nanos deadline) override {
    timespec timeout{};
    if (deadline != kForever) {
      const Nanos left = deadline - Now();
      if (left <= 0) return;
      timeout = {.tv_sec = left / kSecond, .tv_nsec = left % kSecond};
    }
    syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, expected,
            deadline == kForever ? nullptr : &timeout);
  }

  void WakeAll(const std::atomic<uint32_t>& word) override {
    syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, INT_MAX);
  }

  void Relax(unsigned round) override {
    // After a microsecond or two, the thread we wait for may well be waiting for our processor.
    if (round < 64) {
      __builtin_ia32_pause();
    } else {
      sched_yield();
    }
  }

  // Both are hints, and older kernels ignore the second. A thread that asks for shorter time slices
  // gets no more time, but takes the processor at once from one with longer slices.
  void PreferPromptness() override {
    is_prompt = true;
    prctl(PR_SET_TIMERSLACK, kMicrosecond);
    SchedulingAttributes attributes;
    // The flag below would also take a raised priority from every thread that this one starts.
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0 ||
        attributes.policy != SCHED_OTHER || attributes.nice < 0) {
      return;
    }
    attributes.runtime = kShortestSlice;
    attributes.flags |= kNotForChildren;
    syscall(SYS_sched_setattr, 0, &attributes, 0);
  }

  void LendProcessor(Nanos deadline) override {
    ++lenders_;
    lent_until_.store(deadline);
    SleepUntil(deadline);
    --lenders_;
  }

  // The system would leave a lender that has woken waiting until its next tick, milliseconds away.
  void Step() override {
    if (lenders_.load() == 0 || !is_prompt || Now() < lent_until_.load() + kGrace) return;
    SleepUntil(Now() + kMakingWay);
    lent_until_.store(Now());
  }

  uint64_t Random(uint64_t bound) override {
    std::random_device device;
    return std::uniform_int_distribution<uint64_t>(0, bound - 1)(device);
  }

  unsigned processors() const override { return UsableProcessors(); }

  Nanos CpuTime(Whose whose) override {
    if (whose == Whose::kCollector) return CollectorClock::Total();
    return ReadClock(whose == Whose::kProcess ? CLOCK_PROCESS_CPUTIME_ID : CLOCK_THREAD_CPUTIME_ID);
  }

  void RestartClock() { start_ = std::chrono::steady_clock::now(); }

 private:
  static inline thread_local bool is_prompt = false;

  std::atomic<unsigned> lenders_ = 0;
  std::atomic<Nanos> lent_until_ = 0;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

SystemHost system_host;
constinit Host* current_host = &system_host;

}  // namespace

void Host::SleepUntil(Nanos deadline) {
  const std::atomic<uint32_t> never = 0;
  while (Now() < deadline) Wait(never, 0, deadline);
}

Host& host() { return *current_host; }

Nanos ReadClock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * kSecond + time.tv_nsec;
}

void RestartClock() { system_host.RestartClock(); }

ScopedHost::ScopedHost(Host& replacement) : previous_(std::exchange(current_host, &replacement)) {}

ScopedHost::~ScopedHost() { current_host = previous_; }

}  // namespace kelpie::gc

#include "gc/base/host.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <climits>
#include <random>
#include <thread>
#include <utility>

namespace kelpie::gc {
namespace {

class SystemTask final : public Task {
 public:
  SystemTask(const std::string& name, std::function<void()> body)
      : thread_([name = name.substr(0, kMaxNameLength), body = std::move(body)] {
          pthread_setname_np(pthread_self(), name.c_str());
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

  uint64_t Random(uint64_t bound) override {
    std::random_device device;
    return std::uniform_int_distribution<uint64_t>(0, bound - 1)(device);
  }

  unsigned processors() const override {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

SystemHost system_host;
constinit Host* current_host = &system_host;

}  // namespace

Host& host() { return *current_host; }

ScopedHost::ScopedHost(Host& replacement) : previous_(std::exchange(current_host, &replacement)) {}

ScopedHost::~ScopedHost() { current_host = previous_; }

}  // namespace kelpie::gc

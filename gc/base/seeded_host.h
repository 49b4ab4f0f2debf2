// A host whose threads are fibers on one OS thread, with virtual time. A seed decides every switch,
// so the same seed gives the same run.
#pragma once

#include <optional>
#include <random>
#include <vector>

#include "gc/base/host.h"

namespace kelpie::gc {

// The runtime's own. Unlike other thread-local variables, it is kept for each of a seeded host's
// threads.
extern constinit thread_local void* task_local;

// Freezes each thread that reaches a Host::Point(), so that a race goes one way whatever the seed.
struct Hold {
  // Takes "POINT[=DETAIL]:MICROSECONDS[:TIMES]". Throws UsageError.
  static Hold Parse(std::string_view text);

  std::string point;
  std::optional<uint64_t> detail = {};
  Nanos length = 0;
  uint64_t most_times = UINT64_MAX;
  uint64_t times = 0;  // So far.
};

class SeededHost : public Host {
 public:
  // About five of the system's time slices.
  static constexpr Nanos kFreeze = 20 * kMillisecond;

  // The calling thread becomes the first of the host's threads. Unless `freeze_every` is zero, one
  // Step() in that many freezes its thread for kFreeze, as if it had lost its processor. Only one
  // thread is frozen at a time.
  explicit SeededHost(uint64_t seed, uint64_t freeze_every = 0, std::vector<Hold> holds = {});
  ~SeededHost() override;

  std::unique_ptr<Task> Spawn(const std::string& name, std::function<void()> body) override;
  Nanos Now() override;
  void Wait(const std::atomic<uint32_t>& word, uint32_t expected, Nanos deadline) override;
  void WakeAll(const std::atomic<uint32_t>& word) override;
  void Relax(unsigned round) override;
  void Step() override;
  void StepInLock() override;
  Nanos TimeFrozenSince(Nanos start) override;
  bool seeded() const override { return true; }
  const void* current_thread() const override { return current_; }
  uint64_t Random(uint64_t bound) override { return random_() % bound; }

  // The same on every machine, since programs and defaults depend on it.
  unsigned processors() const override { return 2; }

  const std::vector<Hold>& holds() const { return holds_; }

 private:
  class Strand;

  void HoldAt(std::string_view point, uint64_t detail) override;
  void Freeze(Nanos length);

  // Chooses among the threads that can run, letting time pass until there is one.
  Strand& Choose();
  void Reschedule();

  std::mt19937_64 random_;
  const uint64_t freeze_every_;
  std::vector<Hold> holds_;
  Nanos thaw_ = 0;
  Nanos now_ = 0;
  std::vector<Strand*> strands_;
  std::vector<Strand*> ready_;  // Scratch space for Choose().
  std::unique_ptr<Strand> first_;
  Strand* current_;
  Strand* previous_ = nullptr;
};

}  // namespace kelpie::gc

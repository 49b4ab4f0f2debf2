// The host supplies threads and time. Everything in Kelpie that starts a thread, waits or reads the
// clock goes through it, so that one switch (--seed) makes a whole run repeatable.
#pragma once

#include <atomic>
#include <cstdint>
#include <ctime>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "gc/base/units.h"

namespace kelpie::gc {

// A thread of the host. Destroying it waits for it to end.
class Task {
 public:
  virtual ~Task() = default;
};

class Host {
 public:
  virtual ~Host() = default;

  virtual std::unique_ptr<Task> Spawn(const std::string& name, std::function<void()> body) = 0;

  // Monotonic time since the host started.
  virtual Nanos Now() = 0;

  // Sleeps if `word` holds `expected`, until WakeAll or `deadline`. May return early.
  virtual void Wait(const std::atomic<uint32_t>& word, uint32_t expected, Nanos deadline) = 0;
  virtual void WakeAll(const std::atomic<uint32_t>& word) = 0;

  void SleepUntil(Nanos deadline);

  // Called in each round of a loop that waits for another thread. `round` counts from zero.
  virtual void Relax(unsigned round) = 0;

  // Marks a point in a long job at which other threads may run. A seeded host needs these.
  virtual void Step() {}

  // The same, in a section that another thread may have to wait for, however short it is.
  virtual void StepInLock() {}

  // Names a place inside a race, where a seeded run can be told to hold the thread (--hold). The
  // `detail`, such as an object's size, lets it choose among the times that one passes.
  void Point(std::string_view name, uint64_t detail = 0) {
    if (has_holds_) [[unlikely]] {
      HoldAt(name, detail);
    }
  }

  // For how long since `start` a seeded host has frozen the calling thread.
  virtual Nanos TimeFrozenSince(Nanos /*start*/) { return 0; }

  // Says that the calling thread works beside the program. It should run as soon as it wakes,
  // and should make way, at a Step(), for a thread that has lent it a processor.
  virtual void PreferPromptness() {}
  // Sleeps, so that the collector can have this processor until `deadline` and not much longer.
  virtual void LendProcessor(Nanos deadline) { SleepUntil(deadline); }

  // Whether threads switch only at calls to this interface, as a seed decides.
  virtual bool seeded() const { return false; }

  // Tells the threads of a seeded host apart, since they share one thread of the system.
  virtual const void* current_thread() const { return nullptr; }

  // A number below `bound`. It follows from the seed if there is one.
  virtual uint64_t Random(uint64_t bound) = 0;

  virtual unsigned processors() const = 0;

  // The collector's threads are those whose names begin with "gc".
  enum class Whose : uint8_t { kProcess, kCollector, kThisThread };
  // Processor time used so far. A seeded host has none to tell of.
  virtual Nanos CpuTime(Whose /*whose*/) { return 0; }

 protected:
  virtual void HoldAt(std::string_view /*point*/, uint64_t /*detail*/) {}

  bool has_holds_ = false;
};

// The process's host: the operating system, unless a ScopedHost says otherwise.
Host& host();

// One of the operating system's clocks, even in a seeded run.
Nanos ReadClock(clockid_t clock);

// A clock of processor time, for the program to read. In a seeded run it is virtual time, in which
// every thread always has a processor.
inline Nanos ReadCpuClock(clockid_t clock) {
  return host().seeded() ? host().Now() : ReadClock(clock);
}

// Makes the operating system's Now() count from this moment. Only before any other thread starts.
void RestartClock();

// Replaces the host. Create it before, and destroy it after, everything that uses the host.
class ScopedHost : NonCopyable {
 public:
  explicit ScopedHost(Host& replacement);
  ~ScopedHost();

 private:
  Host* previous_;
};

}  // namespace kelpie::gc

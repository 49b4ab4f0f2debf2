// Locks and waiting, built on the host so that they also work in seeded runs.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <utility>

#include "gc/base/host.h"

namespace kelpie::gc {

// Spins until `done()`. For waits that another running thread is about to end.
template <typename Predicate>
void SpinUntil(Predicate done) {
  for (unsigned round = 0; !done(); ++round) host().Relax(round);
}

// Waits for threads that must not be slowed by having to wake the waiter. It spins for a moment,
// and then takes ever longer naps, since one of them may need its processor.
class Backoff {
 public:
  template <typename Predicate>
  void Await(Predicate done) {
    // If spinning was no use last time, it probably is not now. But a short spin can fail just for
    // being short, so now and then it is long all the same.
    const Nanos spin = naps_in_a_row_ % kBetweenLongSpins == 0 ? kLongSpin : kShortSpin;
    const unsigned naps_before = std::exchange(naps_in_a_row_, 0);
    if (done()) return;
    Nanos wake = host().Now() + spin;
    for (Nanos nap = kFirstNap; !done(); host().Relax(0)) {
      if (host().Now() < wake) continue;
      naps_in_a_row_ = naps_before + 1;
      host().SleepUntil(host().Now() + nap);
      nap = std::min(nap + nap / 2, kLongestNap);
      wake = host().Now() + kShortSpin;
    }
  }

 private:
  static constexpr Nanos kShortSpin = 3 * kMicrosecond;
  static constexpr Nanos kLongSpin = 20 * kMicrosecond;
  static constexpr Nanos kFirstNap = 50 * kMicrosecond;
  static constexpr Nanos kLongestNap = 500 * kMicrosecond;
  static constexpr unsigned kBetweenLongSpins = 4;

  unsigned naps_in_a_row_ = 0;  // How many of the last waits have needed one.
};

// Guards short sections that never sleep and never reach a yieldpoint.
class SpinLock {
 public:
  // The first load is only a hint. The acquire pairs with the release in unlock().
  bool try_lock() {
    return !held_.load(std::memory_order_relaxed) &&
           !held_.exchange(true, std::memory_order_acquire);
  }
  void lock() {
    SpinUntil([this] { return try_lock(); });
  }
  void unlock() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> held_ = false;
};

// Many locks, of which a key chooses one.
template <size_t kCount>
class StripedLocks {
 public:
  SpinLock& operator[](size_t key) { return stripes_[key % kCount].lock; }

 private:
  struct alignas(kCacheLine) Stripe {
    SpinLock lock;
  };
  std::array<Stripe, kCount> stripes_;
};

// Raises `most` to `value`, if that is more.
template <typename T>
void RaiseTo(std::atomic<T>& most, T value) {
  for (T seen = most.load(); seen < value && !most.compare_exchange_weak(seen, value);) {
  }
}

// Lets threads sleep until a condition holds. Whoever may have made it true calls Notify().
class Event {
 public:
  struct Patience {
    Nanos spin = 0;  // How long to spin before the first sleep.
    Nanos deadline = kForever;
  };

  void Notify() {
    version_.fetch_add(1);
    if (sleepers_.load() != 0) host().WakeAll(version_);
  }

  // Returns false if the deadline came first.
  template <typename Predicate>
  bool Await(Predicate done, Patience patience) {
    if (done()) return true;
    const Nanos stop_spinning = host().Now() + patience.spin;
    for (unsigned round = 0;; ++round) {
      const uint32_t version = version_.load();
      if (done()) return true;
      const Nanos now = host().Now();
      if (now >= patience.deadline) return false;
      if (now < stop_spinning) {
        host().Relax(round);
      } else {
        sleepers_.fetch_add(1);
        host().Wait(version_, version, patience.deadline);
        sleepers_.fetch_sub(1);
      }
    }
  }

  template <typename Predicate>
  void Await(Predicate done) {
    Await(done, Patience{});
  }

 private:
  std::atomic<uint32_t> version_ = 0;
  std::atomic<uint32_t> sleepers_ = 0;
};

// A lock whose waiters sleep, for sections that may be long.
class Mutex {
 public:
  void lock() {
    released_.Await([this] { return !held_.exchange(true); });
  }
  void unlock() {
    held_.store(false);
    released_.Notify();
  }

 private:
  std::atomic<bool> held_ = false;
  Event released_;
};

}  // namespace kelpie::gc

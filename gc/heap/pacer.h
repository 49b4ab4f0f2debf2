// The one model of pacing. A concurrent cycle starts as late as possible, but early enough to end
// before the program has used up the free memory. If it is late all the same, the program is slowed
// so that the memory lasts.
//
// The pacer applies that to whole collections by itself. A plan with several kinds of cycle keeps a
// Timing for each, and asks the same two questions.
#pragma once

#include "gc/base/sync.h"

namespace kelpie::gc {

class Services;

class Pacer {
 public:
  // How long one kind of cycle takes, by Now().
  struct Timing {
    void Begin(Nanos now) { started_at.store(now); }
    Nanos End(Nanos now);  // Returns its length.
    bool running() const { return started_at.load() != kForever; }

    std::atomic<Nanos> started_at = kForever;
    std::atomic<Nanos> ended_at = 0;
    std::atomic<Nanos> last = 0;
    std::atomic<Nanos> usual = 0;  // The longest lately. Zero before the first.
  };

  // What is expected of a cycle that starts now. Sizes are in bytes, and the length in nanoseconds.
  struct Forecast {
    double gain;  // The most that it could free.
    double length;
    double room;        // What the program can take meanwhile,
    double least_room;  // and what must be left however slowly it is allocating.
  };

  // Room for the program to speed up, or the collector to be slowed down.
  static constexpr double kSafetyFactor = 2;

  explicit Pacer(Services& heap) : heap_(heap) {}

  // ---- The two questions, which any thread may ask. ----

  bool IsDue(const Forecast& forecast);
  // In bytes a nanosecond: the rate at which `room` lasts until the cycle should end.
  double RateFor(double room, const Timing& timing) const;

  // ---- Their answers for whole collections, which the driver times. ----

  bool ShouldStart();
  double AllowedRate() const { return RateFor(Headroom(), whole_); }
  void CollectionStarted();
  void CollectionEnded();

  // ---- What they go by. ----

  // The highest recent rate of allocation, in bytes a nanosecond.
  double AllocationRate();
  // What the program could still take before the heap had to grow, and before it had to stall.
  double Room() const;
  double Headroom() const;
  // The host's clock, less the time for which every mutator has been stopped. A pause uses up no
  // memory, however long it is, and those of --verify are long.
  Nanos Now() const;

 private:
  size_t Taken() const;

  Services& heap_;
  SpinLock lock_;  // For sampling the rate.
  std::atomic<double> bytes_per_nano_ = 0;
  Nanos sampled_at_ = 0;
  uint64_t allocated_at_sample_ = 0;
  Timing whole_;
  std::atomic<uint64_t> allocated_at_end_ = 0;
  std::atomic<size_t> taken_at_start_ = 1;
};

}  // namespace kelpie::gc

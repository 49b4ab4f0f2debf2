// Decides when a concurrent collection should start: as late as possible, but early enough that it
// will end before the program has used up the free memory.
#pragma once

#include "gc/base/sync.h"

namespace kelpie::gc {

class Heap;

class Pacer {
 public:
  explicit Pacer(Heap& heap) : heap_(heap) {}

  bool ShouldStart();

  // For Plan::AllowedRate(): what makes the free memory last until the collection should end.
  double AllowedRate() const;

  // The highest recent rate of allocation, in bytes a nanosecond. Any thread may ask.
  double AllocationRate();
  // What the program could still take before it had to stall.
  double Headroom() const;

  // The host's clock, less the time for which every mutator has been stopped. Collections are
  // timed by it: a pause uses up no memory, however long it is, and those of --verify are long.
  Nanos Now() const;

  // How much longer to expect of something that usually takes `usual`, after `elapsed`.
  static double TimeLeft(Nanos usual, Nanos elapsed);

  // The driver calls these around each collection.
  void CollectionStarted();
  void CollectionEnded();

 private:
  size_t Taken() const;
  void SampleRate();

  Heap& heap_;
  SpinLock lock_;
  std::atomic<double> bytes_per_nano_ = 0;
  Nanos sampled_at_ = 0;
  uint64_t allocated_at_sample_ = 0;
  uint64_t allocated_at_end_ = 0;
  std::atomic<Nanos> started_at_ = kForever;  // Or that, between collections.
  std::atomic<Nanos> duration_ = 0;  // The longest recent collection. Zero before the first.
  size_t used_at_start_ = 0;
};

}  // namespace kelpie::gc

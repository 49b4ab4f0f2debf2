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

  // The driver calls these around each collection.
  void CollectionStarted();
  void CollectionEnded();

 private:
  void SampleRate();

  Heap& heap_;
  SpinLock lock_;
  double bytes_per_nano_ = 0;
  Nanos sampled_at_ = 0;
  uint64_t allocated_at_sample_ = 0;
  uint64_t allocated_at_end_ = 0;
  Nanos started_at_ = 0;
  Nanos duration_ = 0;  // The longest recent collection. Zero before the first.
  size_t used_at_start_ = 0;
};

}  // namespace kelpie::gc

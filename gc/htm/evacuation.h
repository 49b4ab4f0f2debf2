// Empties the regions of a collection set beside the program, one bounded batch at a time.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "gc/htm/batch.h"

namespace kelpie::gc::htm {

class Evacuation {
 public:
  struct Settings {
    size_t pause_budget;   // The cost of a batch published in a pause: see kSlotCost.
    size_t popular_slots;  // A region stays in place if more slots than this refer to one card.
    // The optimisations of 8.6 and 8.7.
    bool optimistic_copying;
    bool repair;
    bool warm_up;
  };

  // A batch's cost is its bytes, and this much for each remembered slot, which is a cache line.
  static constexpr size_t kSlotCost = kCacheLine;

  Evacuation(Heap& heap, CollectionSet& set, Settings settings);

  // Each of these moves the set's regions that belong to `space`, into fresh regions of it.

  // Copies while mutators run. Publishes by transaction where it can, and otherwise in a pause.
  void CopyConcurrently(Collection& collection, MovingSpace& space);

  // Copies and publishes in pauses.
  void CopyInPauses(Collection& collection, MovingSpace& space);

 private:
  using Queue = std::span<FromRegion* const>;

  void Run(Collection& collection, MovingSpace& space, bool concurrently);

  // Fills batch_ from the front of `queue`, with at least one card unless every region is popular.
  void Fill(Queue queue, CopyBuffer& to, size_t budget);

  // Returns false if the region is popular.
  bool Weigh(FromRegion& from, std::array<size_t, kCardsPerRegion>& costs) const;

  // These return false if the batch must be put together again.
  bool PublishConcurrently(Collection& collection);
  bool PublishInPause(Collection& collection);

  void LeaveInPlace(FromRegion& from);
  void Calibrate();
  void WarmUp();

  Heap& heap_;
  CollectionSet& set_;
  Settings settings_;
  Batch batch_;
  size_t batch_cost_ = 0;
  size_t batch_cards_ = 0;         // Those that are not empty.
  size_t transaction_budget_ = 0;  // Measured at first, and then adapted after each transaction.
  std::atomic<uint64_t>& calibrated_bytes_;
  std::atomic<uint64_t>& objects_in_transactions_;
  Nanos next_pause_ = 0;
};

}  // namespace kelpie::gc::htm

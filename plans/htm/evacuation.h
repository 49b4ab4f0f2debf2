// Empties the regions of a collection set beside the program, one bounded batch at a time. The
// collector's workers each put a batch together and copy it, and take turns to publish.
#pragma once

#include <array>
#include <deque>
#include <functional>
#include <map>
#include <vector>

#include "plans/htm/batch.h"
#include "plans/htm/payoff.h"

namespace kelpie::plans::htm {

class Evacuation {
 public:
  struct Settings {
    size_t pause_budget;   // The cost of a batch published in a pause: see kSlotCost.
    size_t popular_slots;  // A region stays in place if more slots than this refer to one card.
    // The optimisations of 8.6 and 8.7.
    bool optimistic_copying;
    bool repair;
    bool warm_up;
    // Whether to leave off transactions while they do not pay: see Payoff.
    bool back_off;
    // Whether the next evacuation goes on filling the same regions, until CloseBuffers().
    bool keep_buffers = false;
    // Called for each region that has been emptied, before anything else can use it.
    std::function<void(Region&)> before_release = {};
  };

  // A batch's cost is its bytes, and a cache line for each remembered slot and two for each region.
  static constexpr size_t kSlotCost = kCacheLine;
  static constexpr size_t kPieceCost = 2 * kCacheLine;

  Evacuation(gc::Heap& heap, CollectionSet& set, Settings settings);

  // Each of these moves the set's regions that belong to `space`, into fresh regions of it.

  // Copies while mutators run. Publishes by transaction where it can, and otherwise in a pause.
  void CopyConcurrently(gc::Collection& collection, gc::MovingSpace& space);

  // Copies and publishes in pauses.
  void CopyInPauses(gc::Collection& collection, gc::MovingSpace& space);

  void CloseBuffers();

  // What the workers copy into before they free anything.
  size_t reserve() const { return 4 * kRegionSize * lanes_.size(); }

 private:
  // What belongs to one worker.
  struct Lane {
    Lane(gc::Heap& heap, CollectionSet& set, bool repairs) : batch(heap, set, repairs) {}

    Batch batch;
    size_t cost = 0;
    size_t lines = 0;             // About how many cache lines its remembered slots are in.
    bool full = false;            // Whether the batch ends because of its budget.
    bool by_transaction = false;  // If so, it may be too big for a pause.
    bool must_pause = false;      // Transactions have failed on what the next batch begins with.
    size_t cards = 0;             // At most; it leaves out the parts of regions that are empty.
    std::deque<FromRegion*> claimed;  // The regions that it has begun.
    std::map<gc::MovingSpace*, gc::CopyBuffer> buffers;
  };
  // By card, with all of one part of the region under its first.
  struct Weights {
    Weights InParts(size_t grain) const;

    std::array<size_t, kCardsPerRegion> costs = {};
    std::array<size_t, kCardsPerRegion> lines = {};
  };
  // One call of CopyConcurrently() or CopyInPauses().
  struct Job {
    gc::Collection& collection;
    gc::MovingSpace& space;
    bool concurrently;
    std::vector<FromRegion*> regions = {};
    std::atomic<size_t> next = 0;  // The first that no worker has claimed.
  };

  void Run(Job& job);
  void Work(Job& job, Lane& lane);

  // Fills the lane's batch with at least one card, unless no region is left to move.
  void Fill(Job& job, Lane& lane, size_t budget);

  void Prefetch(const FromRegion& from) const;
  // Divides the region until each part fits a batch. Returns false if it must stay, as one of its
  // cards is too much.
  bool Weigh(const Job& job, const Lane& lane, size_t budget, FromRegion& from, Weights& weights);
  Weights WeighSlots(FromRegion& from) const;
  bool HasRoom(const Lane& lane, size_t budget, size_t cost, size_t lines) const;
  // What a batch may cost before the slots that are logged late.
  size_t planned_budget() const;

  // These return false if the batch must be put together again.
  bool Publish(Job& job, Lane& lane);
  bool PublishInPause(gc::Collection& collection, Batch& batch);
  gc::Protocol::Outcome Transact(Lane& lane);

  void ReleaseEmptied(const Contents& contents, gc::MovingSpace& space);
  void LeaveInPlace(FromRegion& from);
  void CalibrateIfDue();
  void WarmUp(Batch& batch) const;

  gc::Heap& heap_;
  CollectionSet& set_;
  Settings settings_;
  const Nanos patience_;
  std::deque<Lane> lanes_;
  gc::Mutex publishing_;
  Payoff payoff_;
  std::atomic<uint64_t>& calibrated_bytes_;
  std::atomic<uint64_t>& objects_in_transactions_;
  std::atomic<uint64_t>& largest_batch_;
  Nanos next_pause_ = 0;
};

}  // namespace kelpie::plans::htm

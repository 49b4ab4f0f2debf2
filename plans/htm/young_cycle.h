// A young cycle is the thesis's cycle on the young regions alone, with the logged slots as more
// roots.
//
// Every young region may move, so references into them are remembered from the snapshot on: by the
// barrier, and by marking as it passes them. Whatever survives is old afterwards. Sparse regions
// are copied, and dense ones are promoted where they stand. Some waiting old regions may go along
// too.
#pragma once

#include "plans/htm/remembering.h"
#include "plans/htm/schedule.h"
#include "plans/htm/spaces.h"

namespace kelpie::plans::htm {

class YoungCycle {
 public:
  // The parts that both kinds of cycle work on.
  struct Parts {
    gc::Heap& heap;
    Spaces& spaces;
    Ages& ages;
    CollectionSet& set;
    Backlog& backlog;
    Remembering& remembering;
    Schedule& schedule;
    gc::Snapshot& old_snapshot;
  };

  explicit YoungCycle(const Parts& parts);

  // Also moves about `backlog_bytes` of live data from the backlog. Mutators run beside every
  // phase.
  void Run(gc::Collection& collection, size_t backlog_bytes = 0);

  // From its first pause until its last stack has been fixed.
  bool running() const { return running_.load(); }
  void RefreshRoots(std::span<const Slot> roots, uint64_t since);

  gc::Snapshot& snapshot() { return snapshot_; }
  Evacuation& evacuation() { return evacuation_; }

 private:
  void TakeSnapshot(gc::Collection& collection);
  void FindOldRoots();
  void FindSlotsOf(Backlog::Waiting& chosen);
  uint64_t WriteForBinding(const gc::Access& access);

  // Frees, promotes or leaves for copying one young region or large object.
  void SortRegion(Region& region, bool promote_if_dense);
  void SortLargeObject(Ref object);
  // Makes old a region that was to be collected, and stays where it is.
  void Promote(Region& region);

  Parts p_;
  gc::Snapshot snapshot_;
  Evacuation evacuation_;
  const size_t dense_bytes_;
  std::atomic<bool> running_ = false;

  // Of the cycle under way.
  uint8_t colour_ = 0;
  std::vector<Backlog::Waiting*> chosen_;
  std::atomic<size_t> marked_bytes_ = 0;  // In regions.
  std::atomic<size_t> promoted_bytes_ = 0;

  std::atomic<uint64_t>& cycles_;
  std::atomic<uint64_t>& regions_promoted_in_place_;
};

}  // namespace kelpie::plans::htm

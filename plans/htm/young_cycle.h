// A young cycle is the thesis's cycle on the young regions alone, with the logged slots as more
// roots.
//
// Whatever survives is old afterwards. Where survivors lie close together they stay, and the holes
// between them are given out again. Regions whose survivors are few or scattered are moved, and
// some waiting old regions may go along too.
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

  // Frees or promotes what has `colour_`, and returns the regions that are to be moved instead.
  std::vector<Region*> Sort(bool promote_if_dense);
  bool SortRegion(Region& region, bool promote_if_dense);  // Returns whether it is to be moved.
  void SortLargeObject(Range memory);
  gc::Holes HolesIn(Range lines) const;
  // Makes old some lines that were to be collected, and whose objects stay where they are.
  void Promote(Range lines, const gc::Holes& holes);

  Parts p_;
  gc::Snapshot snapshot_;
  Evacuation evacuation_;
  const size_t dense_percent_;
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

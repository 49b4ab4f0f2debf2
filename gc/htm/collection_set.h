// The regions that one cycle evacuates, with what is known of each: who refers into it, where its
// objects are going, and how many have gone.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <vector>

#include "gc/evacuate/forwarding.h"
#include "gc/heap.h"
#include "gc/htm/remembered_set.h"
#include "gc/trace/heap_walk.h"

namespace kelpie::gc::htm {

struct FromRegion {
  explicit FromRegion(Region& from) : region(from), moved_below(from.begin) {}

  Region& region;
  std::unique_ptr<Forwarding> forwarding;  // Made when the first batch takes from the region.

  bool retired = false;

  // These change only in publishing. A region moves from the bottom up, in one or more batches.
  size_t cards_moved = 0;
  Address moved_below;                 // The end of the last object that has moved.
  uint64_t emptied_at = ~uint64_t{0};  // The stack epoch from which no stack refers to it.

  RememberedSet remembered;
};

class CollectionSet {
 public:
  explicit CollectionSet(Heap& heap);

  // Neither may be called while the barrier is on, or a stack is stale.
  void Assign(const std::vector<Region*>& regions);
  void Clear();

  std::deque<FromRegion>& regions() { return regions_; }

  // Non-zero for the regions that references into must be remembered. It changes only for regions
  // that no mutator can refer to, or while the barrier is off, or to give a region up; and then a
  // needless entry does no harm.
  const RegionTable& pending() const { return pending_; }

  // The write barrier, Algorithm 1, for a non-null `target` that has been stored in `object`.
  void Remember(Ref object, Address slot, Ref target) {
    if (Crosses(object, target)) FromRegionOf(target).remembered.AddLogged(EntryFor(slot, target));
  }

  // Remembers the references that were there before the barrier came on. Runs beside mutators.
  void RememberExisting(const HeapWalk& walk);

  // Where the slot of an entry is now.
  Address Locate(Entry entry) const;

  // Updates roots for everything published since the epoch `since`.
  void FixRoots(std::span<const Slot> roots, uint64_t since) const;

  // Stops remembering references into a region, which has been emptied or will stay in place.
  void Retire(FromRegion& from);

 private:
  bool IsPending(Address address) const { return pending_[address] != 0; }
  bool Crosses(Ref object, Ref target) const {
    return IsPending(target.address()) && (object.address() ^ target.address()) >> kCardShift != 0;
  }
  Entry EntryFor(Address slot, Ref target) const { return {slot, target, IsPending(slot)}; }
  FromRegion& FromRegionOf(Ref object) const {
    return *by_index_[arena_.IndexOf(object.address())];
  }

  Arena& arena_;
  RegionTable pending_;
  std::deque<FromRegion> regions_;
  std::vector<FromRegion*> by_index_;  // By Arena::IndexOf().
};

}  // namespace kelpie::gc::htm

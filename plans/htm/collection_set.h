// The regions that one cycle evacuates, with what is known of each: who refers into it, where its
// objects are going, and how many have gone.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <vector>

#include "gc/evacuate/forwarding.h"
#include "gc/heap/heap.h"
#include "plans/htm/remembered_set.h"
#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

struct FromRegion {
  FromRegion(Region& from, Allowance& allowance)
      : region(from), moved_below(from.begin), remembered(allowance) {}

  Region& region;
  std::unique_ptr<gc::Forwarding> forwarding;  // Made when the first batch takes from the region.

  bool retired = false;
  // It moves in parts of this size, or multiples. References within one need not be remembered.
  size_t grain = kRegionSize;
  std::vector<uint16_t> bytes_by_card;  // Of the objects that begin in each, once it is needed.

  // These change only in publishing. A region moves from the bottom up, in one or more batches.
  std::atomic<size_t> cards_moved = 0;
  std::atomic<Address> moved_below;                 // The end of the last object that has moved.
  std::atomic<uint64_t> emptied_at = ~uint64_t{0};  // The stack epoch from which none refers to it.

  // A transaction has no room to write to each region's record. So the collector says beforehand
  // what `moved_below` will be if the stack epoch reaches some value, and updates it afterwards.
  struct Forecast {
    uint64_t epoch : 44 = 0;
    uint64_t offset : 20 = 0;
  };
  static_assert(kRegionSize < 1 << 20);
  std::atomic<Forecast> forecast = {};

  RememberedSet remembered;
};

class CollectionSet {
 public:
  explicit CollectionSet(gc::Heap& heap);

  // Neither may be called while the barrier is on, or a stack is stale.
  void Assign(const std::vector<Region*>& regions);
  void Clear();

  // Null unless `address`, which may be anything, is in one of the regions.
  FromRegion* Find(Address address) const {
    const size_t index = arena_.IndexOf(address);
    return index < arena_.most_regions() ? by_index()[index].load() : nullptr;
  }

  std::deque<FromRegion>& regions() { return regions_; }

  // Non-zero for the regions that references into must be remembered. It changes only for regions
  // that no mutator can refer to, or while the barrier is off, or to give a region up; and then a
  // needless entry does no harm.
  const gc::RegionTable& pending() const { return pending_; }

  // The write barrier, Algorithm 1, for a non-null `target` that has been stored in `object`.
  void Remember(Ref object, Address slot, Ref target) {
    if (Crosses(object, target)) FromRegionOf(target).remembered.AddLogged(EntryFor(slot, target));
  }

  // The same, for the first store to a slot.
  void RememberFirst(Ref object, Address slot, Ref target) {
    if (Crosses(object, target)) FromRegionOf(target).remembered.AddUnique(EntryFor(slot, target));
  }

  // Remembers a reference from another region that was there before the barrier came on. Workers
  // may call this beside mutators.
  void RememberFound(Address slot, Ref target) {
    if (target && IsPending(target.address()))
      FromRegionOf(target).remembered.AddFound(EntryFor(slot, target));
  }
  // For the worker that is moving the region: lets what is left of it move in smaller parts.
  void Divide(FromRegion& from, size_t grain);

  // Under --verify, checks in a pause that none has been missed. Nothing may have moved yet.
  void Verify(gc::Collection& collection);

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
  FromRegion& FromRegionOf(Ref object) const { return *Find(object.address()); }
  // By Arena::IndexOf().
  std::atomic<FromRegion*>* by_index() const {
    return At<std::atomic<FromRegion*>>(index_memory_.begin());
  }

  gc::Heap& heap_;
  gc::Arena& arena_;
  gc::RegionTable pending_;
  gc::Reservation index_memory_;
  Allowance allowance_;  // For the remembered sets.
  std::deque<FromRegion> regions_;
};

}  // namespace kelpie::plans::htm

#include "gc/htm/collection_set.h"

#include <algorithm>

namespace kelpie::gc::htm {

CollectionSet::CollectionSet(Heap& heap) : arena_(heap.arena()), pending_(arena_.addresses()) {
  pending_.Pretouch();
}

void CollectionSet::Assign(const std::vector<Region*>& regions) {
  for (Region* region : regions) {
    const size_t index = arena_.IndexOf(region->begin);
    by_index_.resize(std::max(by_index_.size(), index + 1));
    by_index_[index] = &regions_.emplace_back(*region);
    pending_.Set(region->begin, 1);
  }
}

void CollectionSet::Clear() {
  by_index_.clear();
  regions_.clear();
}

void CollectionSet::RememberExisting(const HeapWalk& walk) {
  for (size_t part = 0; part < walk.parts(); ++part) {
    walk.Visit(part, [this](Ref object) {
      ForEachSlot(object, [&](Slot slot) {
        const Ref target = slot.Load();
        if (target && Crosses(object, target)) {
          FromRegionOf(target).remembered.AddFound(EntryFor(slot.address(), target));
        }
      });
    });
    host().Step();
  }
}

Address CollectionSet::Locate(Entry entry) const {
  const Address slot = entry.slot();
  if (!entry.may_move()) return slot;
  const FromRegion& holder = FromRegionOf(Ref(slot));
  return slot < holder.moved_below ? holder.forwarding->Forward(slot) : slot;
}

// A region is evacuated at most once in a cycle, and its objects never go to one that is still to
// be. So one step of forwarding is enough, however many batches the thread has slept through; and a
// stack from before `emptied_at` means the region's old objects, even if it has been reused since.
void CollectionSet::FixRoots(std::span<const Slot> roots, uint64_t since) const {
  for (const Slot root : roots) {
    const Address address = root.Load().address();
    // Null, and addresses outside the regions, give an index out of range.
    const size_t index = arena_.IndexOf(address);
    const FromRegion* from = index < by_index_.size() ? by_index_[index] : nullptr;
    if (from != nullptr && since < from->emptied_at && address < from->moved_below) {
      root.Store(Ref(from->forwarding->Forward(address)));
    }
  }
}

void CollectionSet::Retire(FromRegion& from) {
  from.retired = true;
  pending_.Set(from.region.begin, 0);
  from.remembered.Discard();
}

}  // namespace kelpie::gc::htm

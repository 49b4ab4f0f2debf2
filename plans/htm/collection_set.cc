#include "plans/htm/collection_set.h"

#include <set>

namespace kelpie::plans::htm {

CollectionSet::CollectionSet(gc::Heap& heap)
    : heap_(heap),
      arena_(heap.arena()),
      pending_(arena_.addresses()),
      index_memory_(arena_.most_regions() * sizeof(FromRegion*)),
      allowance_(arena_.max_bytes()) {
  if (heap.protocol().enabled()) pending_.Pretouch();
}

void CollectionSet::Assign(const std::vector<Region*>& regions) {
  for (Region* region : regions) {
    by_index()[arena_.IndexOf(region->begin)].store(&regions_.emplace_back(*region, allowance_));
    pending_.Set(region->begin, 1);
  }
}

void CollectionSet::Clear() {
  for (const FromRegion& from : regions_) {
    pending_.Set(from.region.begin, 0);
    by_index()[arena_.IndexOf(from.region.begin)].store(nullptr);
  }
  regions_.clear();
  allowance_.Trim();
}

// The barrier logs whatever crosses a card, so this need find only what was there before.
void CollectionSet::Divide(FromRegion& from, size_t grain) {
  const Range rest = {from.region.begin + from.cards_moved * kCardSize, from.region.range().end};
  const size_t before = std::exchange(from.grain, grain);
  arena_.marks().ForEachMarked(rest, [&](Ref object) {
    gc::ForEachSlot(object, [&](Slot slot) {
      const Ref target = slot.Load();
      const size_t apart = object.address() ^ target.address();
      if (apart >= grain && apart < before) RememberFound(slot.address(), target);
    });
  });
}

void CollectionSet::Verify(gc::Collection& collection) {
  if (!heap_.options().verify) return;
  std::set<std::pair<Address, Address>> entries;  // A slot, and the card that it referred to.
  const auto rule = [&](Ref holder, Slot slot, Ref target) -> const char* {
    if (!IsPending(target.address()) || (holder.address() ^ target.address()) < kRegionSize ||
        FromRegionOf(target).remembered.overflowed())
      return nullptr;
    return entries.contains({slot.address(), target.address() & ~(kCardSize - 1)})
               ? nullptr
               : "is about to move, but this reference is not in its region's remembered set";
  };
  collection.Pause([&] {
    for (const FromRegion& from : regions_) {
      from.remembered.ForEach([&](Entry entry) {
        entries.emplace(entry.slot(), from.region.begin + entry.card() * kCardSize);
      });
    }
    heap_.Verify(collection, "verify remembered sets", {.rule = rule});
  });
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
  const uint64_t epoch = heap_.stacks().epoch();
  for (const Slot root : roots) {
    const Address address = root.Load().address();
    const FromRegion* from = Find(address);
    if (from == nullptr || since >= from->emptied_at) continue;
    // In this order, since a forecast that has come true is dropped after `moved_below` is set.
    const FromRegion::Forecast forecast = from->forecast.load();
    if ((forecast.epoch <= epoch && address - from->region.begin < forecast.offset) ||
        address < from->moved_below) {
      root.Store(Ref(from->forwarding->Forward(address)));
    }
  }
}

void CollectionSet::Retire(FromRegion& from) {
  from.retired = true;
  pending_.Set(from.region.begin, 0);
  from.remembered.Discard();
}

}  // namespace kelpie::plans::htm

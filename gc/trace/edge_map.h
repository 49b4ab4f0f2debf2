// The slots that refer from one region into another, as marking and barriers come across them.
//
// Which regions will be evacuated is not known until marking has ended. But most references stay
// within their region, so looking again at just these slots is far less work than a walk of the
// heap.
#pragma once

#include <vector>

#include "gc/heap/heap.h"
#include "gc/trace/high_water.h"
#include "gc/trace/slot_bitmap.h"

namespace kelpie::gc {

class EdgeMap {
 public:
  explicit EdgeMap(Heap& heap)
      : heap_(heap), bitmap_(heap.arena().range()), used_(heap.arena().range()) {}

  // Notes the slot, if `target` is in a region and the slot is not in the same. Any thread may call
  // this. The slot must stay where it is, and stay a slot, until Drain().
  void Note(Address slot, Ref target) {
    if ((slot ^ target.address()) < kRegionSize || !heap_.arena().InRegions(target.address()) ||
        bitmap_.Has(slot)) {
      return;
    }
    if (bitmap_.Set(slot) && used_[slot] == 0) used_.Set(slot, 1);
  }

  // Empties the map, and has the workers call `visit(Slot)` for each slot that was in it. It runs
  // beside mutators, once none of them can be in Note().
  template <typename Visitor>
  void Drain(Visitor visit, const Interlude& interlude = {}) {
    std::vector<Address> blocks;
    const Range heap = heap_.arena().range();
    for (Address block = heap.begin; block < heap.end; block += kRegionSize) {
      if (used_[block] != 0) blocks.push_back(block);
    }
    const auto drain = [&](size_t index, unsigned) {
      used_.Set(blocks[index], 0);
      for (size_t offset = 0; offset < kRegionSize; offset += SlotBitmap::kGroupSize)
        bitmap_.Take(blocks[index] + offset, visit);
    };
    heap_.workers().ForEach(blocks.size(), drain, interlude);
    constexpr size_t kBytesForABlock = kRegionSize / SlotBitmap::kGroupSize * sizeof(uint64_t);
    if (high_water_.HasEbbed(blocks.size() * kBytesForABlock)) bitmap_.Discard();
  }

 private:
  Heap& heap_;
  SlotBitmap bitmap_;
  RegionTable used_;  // Non-zero where the bitmap may have bits.
  HighWater high_water_;
};

}  // namespace kelpie::gc

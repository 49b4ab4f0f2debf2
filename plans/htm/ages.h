// How old each line of the heap is, in a table that barrier filters can read.
//
// New memory takes one of two *colours*, which young cycles use in turn. So a cycle begins in
// constant time: what has the last colour is now to be collected, and what gets the other is not.
#pragma once

#include <array>
#include <atomic>
#include <span>

#include "gc/base/reservation.h"
#include "gc/heap/heap.h"
#include "gc/space/recycling_space.h"
#include "gc/space/region_table.h"
#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

class Ages {
 public:
  // Free, immortal and non-moving memory counts as old too.
  static constexpr uint8_t kOld = 0;
  static constexpr std::array<uint8_t, 2> kColours = {1, 2};
  static constexpr uint8_t kYoung = kColours[0] | kColours[1];
  // An old region that a later cycle is to move.
  static constexpr uint8_t kWaiting = 4;
  // A region, young or old, that this cycle is moving.
  static constexpr uint8_t kMoving = 8;

  static uint8_t OtherColour(uint8_t colour) { return colour ^ kYoung; }

  explicit Ages(gc::Heap& heap);

  // `address` is anywhere in an object.
  uint8_t operator[](Address address) const { return table_[address]; }
  gc::Probe At(const gc::Probe& object) const { return table_.At(object); }
  const gc::RegionTable& table() const { return table_; }

  // `lines` is a region, a hole in one, or a large object.
  void Set(Range lines, uint8_t age) { table_.Fill(lines, age); }

  // Colours one of those that is new. Many mutators may call this at once.
  void AddYoung(Range lines, uint8_t colour);
  size_t BytesOf(uint8_t colour) const { return ListOf(colour).bytes.load(); }
  // All that has been given `colour`. It is complete only in a pause, or once mutators no longer
  // use that colour.
  std::span<const Range> Of(uint8_t colour) const;
  // The same, and forgets it. The list lasts until they use that colour again.
  std::span<const Range> TakeAll(uint8_t colour);

 private:
  struct List {
    explicit List(size_t capacity) : ranges(capacity * sizeof(Range)) {}

    gc::Reservation ranges;
    std::atomic<size_t> count = 0;
    std::atomic<size_t> bytes = 0;
  };

  List& ListOf(uint8_t colour) const { return lists_[colour == kColours[0] ? 0 : 1]; }

  gc::RegionTable table_;
  mutable std::array<List, 2> lists_;
};

}  // namespace kelpie::plans::htm

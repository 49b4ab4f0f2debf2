// How old each region and large object is, in a table that barrier filters can read.
//
// New memory takes one of two *colours*, which young cycles use in turn. So a cycle begins in
// constant time: what has the last colour is now to be collected, and what gets the other is not.
#pragma once

#include <array>
#include <atomic>
#include <span>

#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

class Ages {
 public:
  // Free, immortal and non-moving memory counts as old too.
  static constexpr uint8_t kOld = 0;
  static constexpr std::array<uint8_t, 2> kColours = {1, 2};
  static constexpr uint8_t kYoung = kColours[0] | kColours[1];
  // An old region that is to be moved; and, with the next bit too, one whose turn has come.
  static constexpr uint8_t kWaiting = 4;
  static constexpr uint8_t kChosen = 8;

  static uint8_t OtherColour(uint8_t colour) { return colour ^ kYoung; }

  explicit Ages(gc::Heap& heap);

  // `address` is that of an object, or is anywhere in a region.
  uint8_t operator[](Address address) const { return table_[address]; }
  gc::Probe At(const gc::Probe& object) const { return table_.At(object); }
  const gc::RegionTable& table() const { return table_; }

  // `start` is the first address of a region or a large object.
  void Set(Address start, uint8_t age);

  // Colours a region or a large object that is new. Many mutators may call this at once.
  void AddYoung(Range memory, uint8_t colour);
  size_t BytesOf(uint8_t colour) const { return ListOf(colour).bytes.load(); }
  // Returns the start of all that was given `colour`, which mutators no longer use, and forgets it.
  // The list lasts until they use that colour again.
  std::span<const Address> TakeAll(uint8_t colour);

 private:
  struct List {
    explicit List(size_t capacity) : starts(capacity * sizeof(Address)) {}

    gc::Reservation starts;
    std::atomic<size_t> count = 0;
    std::atomic<size_t> bytes = 0;
  };
  List& ListOf(uint8_t colour) const { return lists_[colour == kColours[0] ? 0 : 1]; }

  gc::Arena& arena_;
  gc::RegionTable table_;
  mutable std::array<List, 2> lists_;
};

}  // namespace kelpie::plans::htm

// One bit for each slot of the heap, which many threads may set and take at once.
#pragma once

#include <atomic>
#include <bit>
#include <climits>
#include <cstdint>

#include "gc/base/reservation.h"
#include "gc/model/barrier.h"
#include "gc/model/object.h"

namespace kelpie::gc {

class SlotBitmap {
 public:
  // A *group* is the slots whose bits share a word. It is named by its first address.
  static constexpr size_t kGroupSize = 64 * kNarrowSize;
  static Address GroupOf(Address slot) { return slot & ~(kGroupSize - 1); }

  explicit SlotBitmap(Range heap)
      : begin_(heap.begin), memory_(heap.size() / kGroupSize * sizeof(uint64_t)) {}

  bool Has(Address slot) const { return (WordFor(slot).load() & BitFor(slot)) != 0; }

  // Both set the slot's bit, and are full fences. The second returns whether its group was empty.
  struct Before {
    bool was_set;
    bool group_was_empty;
  };
  Before Insert(Address slot) {
    const uint64_t bits = WordFor(slot).fetch_or(BitFor(slot));
    return {(bits & BitFor(slot)) != 0, bits == 0};
  }
  bool Set(Address slot) { return Insert(slot).group_was_empty; }

  // Sets the bit of each slot, and calls `begun(Address)` for each group that was empty. It writes
  // nothing where they are all set already.
  template <typename Visitor>
  void SetAll(Slots slots, Visitor&& begun) {
    ForEachGroup(slots, [&](Address group, uint64_t bits) {
      if ((~WordFor(group).load() & bits) != 0 && WordFor(group).fetch_or(bits) == 0) begun(group);
    });
  }
  bool HasAll(Slots slots) const {
    uint64_t missing = 0;
    ForEachGroup(slots,
                 [&](Address group, uint64_t bits) { missing |= ~WordFor(group).load() & bits; });
    return missing == 0;
  }

  // Has(), for a filter.
  Probe Has(const Probe& slot) const {
    return slot.ShiftRight(std::countr_zero(kNarrowSize))
        .Plus(Probe::Constant(memory_.begin() * CHAR_BIT - begin_ / kNarrowSize))
        .LoadBits(1);
  }

  // Clears a group's bits, and only then calls `visit(Slot)` for each that was set.
  template <typename Visitor>
  void Take(Address group, Visitor&& visit) {
    if (WordFor(group).load() == 0) return;
    for (uint64_t bits = WordFor(group).exchange(0); bits != 0; bits &= bits - 1)
      visit(Slot(group + std::countr_zero(bits) * kNarrowSize));
  }

  void Prefetch(Address slot) const { __builtin_prefetch(WordOf(slot)); }

  // Clears every bit, and gives the memory back to the system. No other thread may be using it.
  void Discard() { memory_.Discard(memory_.range()); }

 private:
  template <typename Visitor>
  static void ForEachGroup(Slots slots, Visitor visit) {
    const Range range = slots.range();
    const uint64_t every = slots[0].size() == kNarrowSize ? ~uint64_t{0} : ~uint64_t{0} / 3;
    for (Address group = GroupOf(range.begin); group < range.end; group += kGroupSize) {
      uint64_t bits = every;
      if (group < range.begin) bits &= ~(BitFor(range.begin) - 1);
      if (group + kGroupSize > range.end) bits &= BitFor(range.end) - 1;
      visit(group, bits);
    }
  }

  uint64_t* WordOf(Address slot) const {
    return At<uint64_t>(memory_.begin()) + (slot - begin_) / kGroupSize;
  }
  std::atomic_ref<uint64_t> WordFor(Address slot) const { return std::atomic_ref(*WordOf(slot)); }
  static uint64_t BitFor(Address slot) { return uint64_t{1} << (slot / kNarrowSize % 64); }

  Address begin_;
  Reservation memory_;
};

}  // namespace kelpie::gc

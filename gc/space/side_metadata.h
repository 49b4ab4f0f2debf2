// A table beside the heap, with `kBits` bits for each *granule* of it: a word, a line, a region.
// It is for whatever a plan keeps for each of those, such as counts, ages or marks of its own.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <climits>
#include <type_traits>

#include "gc/base/check.h"
#include "gc/base/reservation.h"
#include "gc/model/barrier.h"

namespace kelpie::gc {

// Any thread may use any entry at any time, and changing one never disturbs its neighbours. Any
// address may be looked up: one outside the heap, such as null, gives some granule's entry.
//
// Nothing but the plan changes an entry, not even when its memory is freed and reused.
template <unsigned kBits>
class SideMetadata {
  static_assert(kBits >= 1 && kBits <= 64, "an entry has from 1 to 64 bits");
  // What an entry takes up, and the integer that holds one or more of them.
  static constexpr unsigned kWidth = std::bit_ceil(kBits);
  using Cell =
      std::conditional_t<kWidth <= 8, uint8_t,
                         std::conditional_t<kWidth == 16, uint16_t,
                                            std::conditional_t<kWidth == 32, uint32_t, uint64_t>>>;
  static constexpr size_t kPerCell = sizeof(Cell) * CHAR_BIT / kWidth;

 public:
  // The largest value. Higher bits of one that is stored are dropped.
  static constexpr uint64_t kMax = ~uint64_t{0} >> (64 - kBits);

  // All zeros. `addresses` is Arena::addresses(), and `granule` is a power of two, in bytes. Only
  // the pages of the table that are written cost memory.
  SideMetadata(Range addresses, size_t granule)
      : shift_(ShiftFor(granule)),
        mask_(std::bit_ceil(std::max((addresses.size() >> shift_) + 2, kPerCell)) - 1),
        memory_((mask_ / kPerCell + 1) * sizeof(Cell)) {}

  uint64_t Load(Address address) const {
    const size_t index = address >> shift_;
    return CellOf(index).load() >> OffsetOf(index) & kMax;
  }

  void Store(Address address, uint64_t value) { Fill({address, address + 1}, value); }

  // Atomically replaces an entry by `change(entry)`, which may be called more than once. Returns
  // the old value.
  template <typename Change>
  uint64_t Update(Address address, Change change) {
    const size_t index = address >> shift_;
    const unsigned offset = OffsetOf(index);
    uint64_t old = 0;
    UpdateCell(index, [&](uint64_t cell) {
      old = cell >> offset & kMax;
      return (cell & ~(kMax << offset)) | (change(old) & kMax) << offset;
    });
    return old;
  }

  // Stores to the entry of each granule that `range` overlaps.
  void Fill(Range range, uint64_t value) {
    const uint64_t pattern = (value & kMax) * (~uint64_t{0} / (~uint64_t{0} >> (64 - kWidth)));
    const size_t end = range.empty() ? 0 : ((range.end - 1) >> shift_) + 1;
    for (size_t index = range.begin >> shift_; index < end;) {
      const size_t count = std::min(end - index, kPerCell - index % kPerCell);
      if (count == kPerCell) {
        // Pairs with Load(), and with filters.
        CellOf(index).store(static_cast<Cell>(pattern), std::memory_order_release);
      } else {
        const uint64_t part = ~uint64_t{0} >> (64 - count * kWidth) << OffsetOf(index);
        UpdateCell(index, [&](uint64_t cell) { return (cell & ~part) | (pattern & part); });
      }
      index += count;
    }
  }

  // Whether the entry of each granule that `range` overlaps is zero.
  bool IsZero(Range range) const {
    const size_t end = range.empty() ? 0 : ((range.end - 1) >> shift_) + 1;
    uint64_t seen = 0;
    for (size_t index = range.begin >> shift_; index < end;) {
      if (index % kPerCell == 0 && end - index >= kPerCell) {
        seen |= CellOf(std::exchange(index, index + kPerCell)).load();
      } else {
        seen |= Load(index++ << shift_);
      }
    }
    return seen == 0;
  }

  // Zeroes the whole table, in time that follows the pages in use. Nothing else may be using it.
  void Clear() { memory_.Discard(memory_.range()); }

  // Load(), for a filter. Follow it with And() to test some of the entry's bits.
  Probe At(const Probe& address) const {
    return IndexOf(address)
        .ShiftLeft(std::countr_zero(kWidth))
        .Plus(Probe::Constant(memory_.begin() * CHAR_BIT))
        .LoadBits(kWidth);
  }

  // The same, if a change need not take effect in a mutator until its next yieldpoint. It is
  // quicker, and a bulk copy can then test its object once, and not for each slot.
  Probe SteadyAt(const Probe& address) const
    requires(kWidth == CHAR_BIT)
  {
    return IndexOf(address).LookUp(memory_.begin());
  }

 private:
  static unsigned ShiftFor(size_t granule) {
    Check(std::has_single_bit(granule), "the granule of a SideMetadata must be a power of two");
    return std::countr_zero(granule);
  }
  static unsigned OffsetOf(size_t index) { return index % kPerCell * kWidth; }

  Probe IndexOf(const Probe& address) const {
    return address.ShiftRight(shift_).And(Probe::Constant(mask_));
  }
  std::atomic_ref<Cell> CellOf(size_t index) const {
    return std::atomic_ref(gc::At<Cell>(memory_.begin())[(index & mask_) / kPerCell]);
  }
  template <typename Change>
  void UpdateCell(size_t index, Change change) {
    const std::atomic_ref<Cell> cell = CellOf(index);
    for (Cell old = cell.load();;) {
      const auto now = static_cast<Cell>(change(old));
      if (now == old || cell.compare_exchange_weak(old, now)) return;
    }
  }

  unsigned shift_;
  size_t mask_;
  Reservation memory_;
};

}  // namespace kelpie::gc

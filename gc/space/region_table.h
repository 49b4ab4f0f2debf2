// A byte for each region's worth of addresses, which barrier filters can look up.
#pragma once

#include <atomic>
#include <bit>

#include "gc/base/reservation.h"
#include "gc/model/barrier.h"
#include "gc/space/region.h"

namespace kelpie::gc {

// Any address may be looked up. One outside the heap, such as null, gives some region's byte.
//
// A filter may go on using an object's byte until its mutator's next yieldpoint, so a change is
// sure to have taken effect only after a checkpoint or a pause.
class RegionTable {
 public:
  // With this `shift`, each large object has a byte to itself, and a region has four.
  static constexpr unsigned kLargeObjectShift = std::countr_zero(kMaxSmallObject);

  // All zeros. `addresses` is Arena::addresses(), and each byte stands for 2^`shift` of them.
  explicit RegionTable(Range addresses, unsigned shift = kRegionShift);

  uint8_t operator[](Address address) const { return Byte(address).load(); }
  void Set(Address address, uint8_t value) { Byte(address).store(value); }
  void Set(const Region& region, uint8_t value) { Fill(region.range(), value); }
  void Fill(Range range, uint8_t value) {
    // Pairs with the load above. A fence for each byte would be slow.
    for (Address at = range.begin; at < range.end; at += size_t{1} << shift_)
      Byte(at).store(value, std::memory_order_release);
  }
  // Takes the page faults now. One in a filter would abort a mutator's transaction every time.
  void Pretouch() const { Reservation::Touch({bytes_, bytes_ + mask_ + 1}); }

  // operator[], for a filter.
  Probe At(const Probe& address) const {
    return address.ShiftRight(shift_).And(Probe::Constant(mask_)).LookUp(bytes_);
  }

 private:
  std::atomic_ref<uint8_t> Byte(Address address) const {
    return std::atomic_ref(*gc::At<uint8_t>(bytes_ + (address >> shift_ & mask_)));
  }

  unsigned shift_;
  size_t mask_;
  Reservation memory_;
  Address bytes_ = memory_.begin();
};

}  // namespace kelpie::gc

// Where the live objects of one region are going. The table is kept on the side, so no header is
// written, and it outlives the region's contents, so the region can be reused at once.
//
// Objects keep their order and lose the gaps between them. A word's new address thus follows from
// how many live words come before it, and that works for a slot as well as for an object.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "gc/space/moving_space.h"

namespace kelpie::gc {

class Forwarding {
 public:
  // Reserves room in `to` for the marked objects of `region`. May run beside mutators.
  Forwarding(const Region& region, const MarkBitmap& marks, CopyBuffer& to);

  // `address` is in a marked object of the region.
  Address Forward(Address address) const {
    const size_t word = address % kRegionSize / kWordSize;
    const uint64_t earlier = live_[word / 64] & ((uint64_t{1} << (word % 64)) - 1);
    const size_t offset =
        (words_before_[word / 64] + std::popcount(earlier)) * kWordSize + address % kWordSize;
    return offset < first_.size() ? first_.begin + offset : second_ + (offset - first_.size());
  }

 private:
  static constexpr size_t kGroups = kRegionSize / kWordSize / 64;

  Range first_;         // What was left of the buffer's region,
  Address second_ = 0;  // and then a fresh one.
  std::array<uint64_t, kGroups> live_{};
  std::array<uint16_t, kGroups> words_before_{};
};

}  // namespace kelpie::gc

#include "gc/space/region_table.h"

#include "gc/space/arena_layout.h"

namespace kelpie::gc {
namespace {

// Up to this size, a table goes where its address fits in an instruction.
constexpr size_t kLargestLowTable = 64 * kMiB;

// A table for a narrow heap covers every address up to its end, so compiled code needs no mask.
size_t Span(Range addresses) {
  return addresses.end <= 2 * ArenaLayout::kLargestNarrowHeap ? addresses.end : addresses.size();
}

}  // namespace

RegionTable::RegionTable(Range addresses, unsigned shift)
    : shift_(shift),
      mask_(std::bit_ceil(Span(addresses) >> shift) - 1),
      memory_(mask_ + 1, mask_ < kLargestLowTable ? Reservation::Kind::kLowTable
                                                  : Reservation::Kind::kPlain) {}

}  // namespace kelpie::gc

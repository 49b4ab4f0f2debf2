#include "gc/space/region_table.h"

namespace kelpie::gc {
namespace {

// Up to this size, a table goes where its address fits in an instruction.
constexpr size_t kLargestLowTable = 4 * kMiB;

}  // namespace

RegionTable::RegionTable(Range addresses, unsigned shift)
    : shift_(shift), mask_(std::bit_ceil(addresses.size() >> shift) - 1) {
  const size_t size = AlignUp(mask_ + 1, kPageSize);
  bytes_ = size <= kLargestLowTable ? AlignUp(AddressOf(AllocateLow(size + kPageSize)), kPageSize)
                                    : memory_.emplace(size).begin();
}

}  // namespace kelpie::gc

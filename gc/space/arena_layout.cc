#include "gc/space/arena_layout.h"

#include <algorithm>
#include <array>
#include <bit>

#include "gc/base/reservation.h"
#include "gc/model/narrowing.h"

namespace kelpie::gc {
namespace {

constexpr size_t kPartAlignment = 2 * kMiB;
// Copying can pack objects worse than they were, so collectors may go some way over the limit.
constexpr size_t kLeastSpareRegions = 64 * kMiB;

struct Window {
  Range addresses;
  unsigned shift;
};

// The second gigabyte is for shapes and code. With no shift, a reference needs no decoding; and a
// shift of four pads each object to 16 bytes.
constexpr std::array<Window, 4> kWindows = {{{{256 * kMiB, kGiB}, 0},
                                             {{2 * kGiB, 4 * kGiB}, 0},
                                             {{2 * kGiB, 32 * kGiB}, 3},
                                             {{2 * kGiB, 64 * kGiB}, 4}}};

}  // namespace

ArenaLayout ArenaLayout::Wide(size_t max_bytes) {
  return {AlignUp(2 * max_bytes + kLeastSpareRegions, kPartAlignment),
          AlignUp(4 * max_bytes, kPartAlignment)};
}

std::optional<ArenaLayout> ArenaLayout::Narrow(size_t max_bytes, bool mirrored) {
  if (max_bytes > kLargestNarrowHeap || narrowing.size != 0) return std::nullopt;
  const ArenaLayout wide = Wide(max_bytes);
  // What each part should have. Only the last window may give less.
  const size_t enough = AlignUp(max_bytes + max_bytes / 2, kPartAlignment);
  for (const Window& window : kWindows) {
    // A mirror needs a bit of the address to itself, and another keeps both views from zero.
    const Address at = mirrored ? window.addresses.end / 2 : window.addresses.begin;
    const size_t room = (window.addresses.end - at) / (mirrored ? 2 : 1);
    const bool is_last = &window == &kWindows.back() && !mirrored;
    if (room < 2 * enough + kLeastSpareRegions && !is_last) continue;
    const size_t least = AlignUp(max_bytes + max_bytes / 16 + kLeastSpareRegions, kPartAlignment);
    const size_t regions = std::clamp(room - enough, least, wide.regions_bytes);
    // Half as many as with wide references, as tables with a bit for each slot are twice the size.
    const size_t pages = std::min(AlignUp(wide.pages_bytes / 2, kPartAlignment), room - regions);
    const size_t size = mirrored ? 2 * std::bit_ceil(regions + pages) : regions + pages;
    if (Reservation::IsFree({at, at + size})) return ArenaLayout{regions, pages, at, window.shift};
  }
  return std::nullopt;
}

}  // namespace kelpie::gc

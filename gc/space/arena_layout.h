// How much address space an arena has, and where. With eight-byte references it can have plenty,
// anywhere. With four it must fit below 4 GB, or below that many times its objects' alignment.
#pragma once

#include <optional>

#include "gc/base/units.h"

namespace kelpie::gc {

struct ArenaLayout {
  static constexpr size_t kLargestNarrowHeap = 32 * kGiB;

  static ArenaLayout Wide(size_t max_bytes);
  // The one with the least shift. Nothing if the heap is too large, or the addresses are taken.
  static std::optional<ArenaLayout> Narrow(size_t max_bytes, bool mirrored);

  bool is_narrow() const { return at != 0; }

  size_t regions_bytes = 0;
  size_t pages_bytes = 0;
  Address at = 0;      // Zero is anywhere.
  unsigned shift = 0;  // See Narrowing.
};

}  // namespace kelpie::gc

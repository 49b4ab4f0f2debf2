// Four-byte references. A heap that has them lies so low in the address space that an object's
// address, less the low bits that are always zero, fits in 32 bits. Null is still zero.
//
// Only a slot inside that heap is narrow. A Ref anywhere else, as on a stack, is a whole address.
// So a slot's address says how wide it is, and Slot is all that need ask.
#pragma once

#include <cstdint>

#include "gc/base/units.h"

namespace kelpie::gc {

inline constexpr size_t kNarrowSize = 4;

struct Narrowing {
  uint32_t Encode(Address object) const { return static_cast<uint32_t>(object >> shift); }
  Address Decode(uint32_t bits) const { return Address{bits} << shift; }
  bool Covers(Address slot) const { return slot - begin < size; }

  Address begin = 0;
  size_t size = 0;  // Zero unless there is such a heap.
  unsigned shift = 0;
};

// Set by the Arena, of which only one at a time can be narrow.
extern Narrowing narrowing;

}  // namespace kelpie::gc

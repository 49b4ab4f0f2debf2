// Picks out the instructions that the emulator cannot leave to Unicorn.
#pragma once

#include <cstdint>

#include "gc/base/units.h"

namespace kelpie::gc {

struct Special {
  enum class Kind : uint8_t {
    kNone,
    kXBegin,
    kXEnd,
    kXAbort,
    kXTest,
    kPrefetch,  // Unicorn runs these two, but does not report them as accesses.
    kPrefetchToWrite,
    kPopCount,  // Which Unicorn 2.0 does not know.
    // From here on, each aborts a transaction.
    kUnfriendly,  // PAUSE, CPUID and x87.
    kNativeOnly,  // So do system calls and AVX, and outside one they need the real processor.
  };

  Kind kind = Kind::kNone;
  Address next = 0;     // The instruction after an RTM one.
  int32_t operand = 0;  // Of XBEGIN or XABORT.
};

Special Decode(Address pc);

}  // namespace kelpie::gc

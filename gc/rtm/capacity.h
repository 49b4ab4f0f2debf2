// Measures how much one transaction can hold (Cai, chapters 4 and 5).
#pragma once

#include "gc/rtm/processor.h"

namespace kelpie::gc {

// Reads or writes one T in every `stride` bytes of `memory`, in one transaction. Returns kStarted
// or the abort's status. The pages must have been written before.
template <typename T, bool kWrite>
uint32_t TrySweep(Processor& processor, Range memory, size_t stride = sizeof(T)) {
  return TryOn(processor, [=] {
    for (Address next = memory.begin; next < memory.end; next += stride) {
      if constexpr (kWrite) {
        *At<volatile T>(next) = 1;
      } else {
        [[maybe_unused]] const T value = *At<volatile T>(next);
      }
    }
  });
}

// The most bytes, up to `most`, that a transaction writes and commits within a few tries. It takes
// about a millisecond on hardware. Zero if not even a small one commits.
size_t MeasureWriteCapacity(Processor& processor, size_t most);

}  // namespace kelpie::gc

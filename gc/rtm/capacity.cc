#include "gc/rtm/capacity.h"

#include "gc/base/reservation.h"

namespace kelpie::gc {
namespace {

// An abort may be for an interrupt, or for what happened to be in the cache.
constexpr int kTries = 4;
constexpr size_t kPrecision = 512;

}  // namespace

size_t MeasureWriteCapacity(Processor& processor, size_t most) {
  const Reservation memory(most);
  Reservation::Touch(memory.range());
  const auto fits = [&](size_t bytes) {
    for (int i = 0; i < kTries; ++i) {
      if (TrySweep<uint64_t, true>(processor, {memory.begin(), memory.begin() + bytes},
                                   kCacheLine) == kStarted)
        return true;
    }
    return false;
  };
  size_t good = 0;
  for (size_t bad = most + 1; bad - good > kPrecision;) {
    const size_t middle = (good + bad) / 2;
    (fits(middle) ? good : bad) = middle;
  }
  return good;
}

}  // namespace kelpie::gc

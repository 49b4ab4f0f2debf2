// Tells when memory outside the heap should go back to the system: once a spike in its use is over.
// To give it back after every collection would cost a steady program the same page faults each
// time.
#pragma once

#include <algorithm>

#include "gc/base/units.h"

namespace kelpie::gc {

class HighWater {
 public:
  // `bytes` is the most that has been needed since the last call. If this returns true, the caller
  // gives back all that it has kept.
  bool HasEbbed(size_t bytes) {
    const bool ebbed = highest_ >= kLeastSpike && bytes < highest_ / kFall;
    highest_ = ebbed ? 0 : std::max(highest_, bytes);
    return ebbed;
  }

 private:
  static constexpr size_t kLeastSpike = 256 * kKiB;  // Less is not worth a system call.
  static constexpr size_t kFall = 4;

  size_t highest_ = 0;
};

}  // namespace kelpie::gc

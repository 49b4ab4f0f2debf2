// A histogram of durations, in constant space. Any thread may record.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "gc/base/units.h"

namespace kelpie::gc {

class Durations {
 public:
  void Record(Nanos duration);
  void Clear();

  uint64_t count() const { return count_.load(); }
  Nanos total() const { return total_.load(); }
  Nanos max() const { return max_.load(); }

  // The least duration that `fraction` of those recorded do not exceed, rounded up by under 1%.
  Nanos Percentile(double fraction) const;

 private:
  // A bucket is a floating-point number with this many bits after the leading one.
  static constexpr unsigned kPrecision = 7;

  std::array<std::atomic<uint32_t>, size_t{64 - kPrecision} << kPrecision> buckets_{};
  std::atomic<uint64_t> count_ = 0;
  std::atomic<Nanos> total_ = 0;
  std::atomic<Nanos> max_ = 0;
};

}  // namespace kelpie::gc

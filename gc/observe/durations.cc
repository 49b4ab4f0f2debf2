#include "gc/observe/durations.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "gc/base/sync.h"

namespace kelpie::gc {

void Durations::Record(Nanos duration) {
  const auto nanos = static_cast<uint64_t>(duration);
  const auto width = static_cast<unsigned>(std::bit_width(nanos));
  const size_t shift = std::max(width, kPrecision + 1) - (kPrecision + 1);
  ++buckets_[(shift << kPrecision) + (nanos >> shift)];
  ++count_;
  total_ += duration;
  RaiseTo(max_, duration);
}

void Durations::Clear() {
  std::ranges::fill(buckets_, 0);
  count_ = total_ = max_ = 0;
}

Nanos Durations::Percentile(double fraction) const {
  const auto rank = static_cast<uint64_t>(std::ceil(fraction * static_cast<double>(count())));
  uint64_t seen = 0;
  for (size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
    seen += buckets_[bucket].load();
    if (seen < rank) continue;
    const size_t shift = std::max<size_t>(bucket >> kPrecision, 1) - 1;
    const size_t leading = bucket - (shift << kPrecision);
    return std::min(static_cast<Nanos>(((leading + 1) << shift) - 1), max());
  }
  return max();
}

}  // namespace kelpie::gc

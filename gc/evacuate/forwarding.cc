#include "gc/evacuate/forwarding.h"

#include <algorithm>

namespace kelpie::gc {

Forwarding::Forwarding(const Region& region, const MarkBitmap& marks, CopyBuffer& to) {
  size_t total = 0;
  size_t fitting = 0;
  marks.ForEachMarked(region.range(), [&](Ref object) {
    const size_t size = object.size();
    total += size;
    if (total <= to.available()) fitting = total;
    size_t word = (object.address() - region.begin) / kWordSize;
    for (size_t left = size / kWordSize; left != 0;) {
      const size_t run = std::min(left, 64 - word % 64);
      live_[word / 64] |= (~uint64_t{0} >> (64 - run)) << (word % 64);
      word += run;
      left -= run;
    }
  });
  for (size_t group = 1; group < kGroups; ++group) {
    words_before_[group] = words_before_[group - 1] + std::popcount(live_[group - 1]);
  }
  first_.begin = to.Allocate(fitting);
  first_.end = first_.begin + fitting;
  second_ = to.Allocate(total - fitting);
}

}  // namespace kelpie::gc

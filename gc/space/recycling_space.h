// A MovingSpace that also gives out the *holes* in its regions: runs of lines with nothing live in
// them. So where survivors lie close together, the memory between them is reused with no copying.
#pragma once

#include <array>
#include <atomic>
#include <boost/container/static_vector.hpp>
#include <span>
#include <vector>

#include "gc/base/sync.h"
#include "gc/space/moving_space.h"
#include "gc/space/region_table.h"

namespace kelpie::gc {

// One word of marks covers a line.
inline constexpr size_t kLineSize = MarkBitmap::kGranule;
// A smaller one would not repay the call that takes it.
inline constexpr size_t kSmallestHole = 2 * kLineSize;

// Those of one region, or of a part of one.
struct Holes {
  // The lines that no marked object touches, and whose entry in `ages` is `age`.
  static Holes In(Range lines, const Arena& arena, const RegionTable& ages, uint8_t age);

  boost::container::static_vector<Range, kRegionSize / kSmallestHole> ranges;
  size_t bytes = 0;
};

class RecyclingSpace final : public MovingSpace {
 public:
  using MovingSpace::MovingSpace;

  Range TakeBuffer(size_t bytes, size_t ceiling) override;
  // Copies are old, and are packed: they go to whole regions.
  Range TakeForCopying(size_t bytes, size_t ceiling) override {
    return MovingSpace::TakeBuffer(bytes, ceiling);
  }
  void ReturnBuffer(Range unused) override;

  // For the collector's threads, beside mutators.
  void Recycle(std::span<const Range> holes);
  void ForgetHoles();

 private:
  Range TakeHole(size_t bytes);

  SpinLock lock_;
  std::array<std::vector<Range>, kRegionShift> holes_;  // By the size's highest bit.
};

}  // namespace kelpie::gc

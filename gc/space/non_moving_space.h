// A space whose objects stay where they are. Sweeping lists the holes between live objects, and
// mutators bump-allocate through one hole at a time.
#pragma once

#include <array>
#include <vector>

#include "gc/space/space.h"

namespace kelpie::gc {

class NonMovingSpace final : public BufferedSpace {
 public:
  using BufferedSpace::BufferedSpace;

  Range TakeBuffer(size_t bytes, size_t ceiling) override;
  void ReturnBuffer(Range unused) override;
  void Sweep(uint64_t era) override;
  void SweepInParallel(uint64_t era, Workers& workers) override;

 private:
  void SweepRegion(Region& region, uint64_t era);
  void AddHole(Range hole);

  // A hole is used only in the era that it was found in: marking starts a new era, and would not
  // know of an object placed in an old region after that.
  void DropStaleHoles();

  SpinLock lock_;
  std::array<std::vector<Range>, kRegionShift + 1> holes_;  // By the size's highest bit.
  uint64_t holes_era_ = 0;
};

}  // namespace kelpie::gc

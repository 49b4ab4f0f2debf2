#include "gc/space/moving_space.h"

namespace kelpie::gc {

Range MovingSpace::TakeBuffer(size_t /*bytes*/, size_t ceiling) {
  const Region* region = TakeRegion(ceiling);
  return region != nullptr ? region->range() : Range{};
}

void MovingSpace::ReturnBuffer(Range unused) {
  std::atomic_ref(arena().RegionOf(unused.end - 1).top).store(unused.begin);
}

void MovingSpace::SetAsideEnds() {
  for (Region* region : regions()) arena().SetAside(*region, std::atomic_ref(region->top).load());
}

void MovingSpace::Sweep(uint64_t era) {
  for (Region* region : regions()) SweepRegion(*region, era);
}

void MovingSpace::SweepInParallel(uint64_t era, Workers& workers) {
  workers.ForEachOf(regions(), [&](Region* region) { SweepRegion(*region, era); });
}

void MovingSpace::SweepRegion(Region& region, uint64_t era) {
  if (region.era.load() < era && region.live_bytes.load() == 0) Release(region);
}

bool CopyBuffer::Refill(size_t bytes, size_t ceiling) {
  if (ceiling < refused_below_) return false;
  const Range fresh = space_.TakeForCopying(bytes, ceiling);
  if (fresh.empty()) {
    refused_below_ = ceiling + 1;
    return false;
  }
  Close();
  free_ = fresh;
  return true;
}

void CopyBuffer::Close() {
  if (free_.end != 0) space_.ReturnBuffer(std::exchange(free_, {}));
}

}  // namespace kelpie::gc

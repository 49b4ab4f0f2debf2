#include "gc/space/non_moving_space.h"

#include <bit>
#include <mutex>

namespace kelpie::gc {

Range NonMovingSpace::TakeBuffer(size_t bytes, size_t ceiling) {
  {
    const std::scoped_lock guard(lock_);
    DropStaleHoles();
    for (size_t size_class = std::bit_width(bytes) - 1; size_class < holes_.size(); ++size_class) {
      std::vector<Range>& holes = holes_[size_class];
      if (!holes.empty() && holes.back().size() >= bytes) {
        const Range hole = holes.back();
        holes.pop_back();
        ReportHoles(hole_bytes() - hole.size());
        return hole;
      }
    }
  }
  const Region* region = TakeRegion(ceiling);
  return region != nullptr ? region->range() : Range{};
}

void NonMovingSpace::ReturnBuffer(Range unused) {
  // A region that has not been swept has had one buffer, so with this it can be walked.
  Region& region = arena().RegionOf(unused.end - 1);
  if (unused.end == region.range().end) region.top = unused.begin;
}

void NonMovingSpace::Sweep(uint64_t era) {
  for (Region* region : regions()) SweepRegion(*region, era);
}

void NonMovingSpace::SweepInParallel(uint64_t era, Workers& workers) {
  workers.ForEachOf(regions(), [&](Region* region) { SweepRegion(*region, era); });
}

void NonMovingSpace::SweepRegion(Region& region, uint64_t era) {
  if (region.era.load() >= era) return;
  Address free = region.begin;
  arena().marks().ForEachMarked(region.range(), [&](Ref object) {
    AddHole({free, object.address()});
    free = object.address() + object.size();
  });
  if (free == region.begin) return Release(region);
  region.top = region.range().end;
  AddHole({free, region.range().end});
}

void NonMovingSpace::AddHole(Range hole) {
  if (hole.empty()) return;
  arena().Poison(hole);
  const std::scoped_lock guard(lock_);
  DropStaleHoles();
  // A list of tiny holes could take as much memory as they have. The rest wait for a later sweep.
  constexpr size_t kHeapForEachHole = 64 * sizeof(Range);
  std::vector<Range>& holes = holes_[std::bit_width(hole.size()) - 1];
  if (holes.size() * kHeapForEachHole >= arena().max_bytes()) return;
  holes.push_back(hole);
  ReportHoles(hole_bytes() + hole.size());
}

void NonMovingSpace::DropStaleHoles() {
  if (std::exchange(holes_era_, arena().era()) == arena().era()) return;
  for (std::vector<Range>& holes : holes_) holes.clear();
  ReportHoles(0);
}

}  // namespace kelpie::gc

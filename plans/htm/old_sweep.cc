#include "plans/htm/old_sweep.h"

#include <algorithm>

namespace kelpie::plans::htm {
namespace {

// Large objects and copies need whole regions, so those should be one part in this many of what is
// free. To gain less than that share is not worth a marking's notes.
constexpr size_t kLeastShare = 8;

}  // namespace

OldSweep::OldSweep(gc::Heap& heap, gc::Collection& collection, Spaces& spaces, const Ages& ages,
                   uint64_t era)
    : heap_(heap), collection_(collection), spaces_(spaces), ages_(ages), era_(era) {
  gc::Arena& arena = heap.arena();
  spaces.ordinary.ForgetHoles();
  spaces.concurrent.ForgetHoles();
  arena.BeginEra(/*born_marked=*/false);
  // Afterwards, whatever mutators have taken in an earlier era has its colour.
  collection.Checkpoint();
  whole_bytes_ = arena.limit() - std::min(arena.limit(), arena.used());
  holes_.resize(arena.regions().size());
  if (collection.cause() == gc::Cause::kLastResort) return;
  for (const gc::RecyclingSpace* space : {&spaces.ordinary, &spaces.concurrent}) {
    for (Region* region : space->regions()) FindHoles(*region, arena.era());
  }
}

// A region whose garbage is mostly in small pieces keeps its holes to itself. Only a region that
// has not been allocated in during a marking can be moved after it.
void OldSweep::FindHoles(Region& region, uint64_t new_era) {
  if (region.era.load() >= new_era) return;
  const size_t live = region.live_bytes.load();
  const bool allocated_in = region.era.load() >= era_;
  if (live == 0 && !allocated_in) return void(whole_bytes_ += kRegionSize);
  const gc::Holes holes = gc::Holes::In(region.range(), heap_.arena(), ages_.table(), Ages::kOld);
  if (holes.bytes == kRegionSize) {
    whole_bytes_ += kRegionSize;
    return spaces_.Of(region).Release(region);
  }
  if (!allocated_in && 2 * holes.bytes < kRegionSize - live) return;
  holes_[heap_.arena().IndexOf(region.begin)].assign(holes.ranges.begin(), holes.ranges.end());
  hole_bytes_ += holes.bytes;
}

std::vector<Region*> OldSweep::Select() const {
  // A thread that is waiting may want a large object.
  const bool needs_regions =
      collection_.must_be_whole() || whole_bytes_ * kLeastShare < whole_bytes_ + hole_bytes_;
  return spaces_.Select(heap_, collection_, era_, [&](const Region& region) {
    return !needs_regions && !holes_[heap_.arena().IndexOf(region.begin)].empty();
  });
}

bool OldSweep::IsWorthEdges(const std::vector<Region*>& selected) const {
  size_t gain = 0;
  for (const Region* region : selected) gain += kRegionSize - region->live_bytes.load();
  return gain * kLeastShare > whole_bytes_ + hole_bytes_;
}

void OldSweep::Finish() {
  heap_.Sweep(era_);
  for (const std::vector<Range>& holes : holes_) {
    if (holes.empty() || ages_[holes[0].begin] == Ages::kWaiting) continue;
    spaces_.Of(heap_.arena().RegionOf(holes[0].begin)).Recycle(holes);
  }
}

}  // namespace kelpie::plans::htm

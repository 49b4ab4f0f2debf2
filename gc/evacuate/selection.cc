#include "gc/evacuate/selection.h"

#include <algorithm>

namespace kelpie::gc {
namespace {

// Garbage may stay in place while it is under one part in this many of what could be free.
constexpr size_t kToleratedShare = 4;

// Copying a region fuller than this frees next to nothing.
constexpr size_t kFullPercent = 95;

size_t SizeOf(const Region& region) { return kRegionSize - region.set_aside; }

}  // namespace

std::vector<Region*> SelectRegions(Heap& heap, const Collection& collection,
                                   std::span<const Source> sources, uint64_t era,
                                   uint64_t sparse_percent) {
  struct Candidate {
    size_t live;
    Region* region;
    bool wanted;
  };
  std::vector<Candidate> candidates;
  size_t garbage = 0;
  size_t empty = 0;
  const auto is_sparse = [&](size_t live) { return live * 100 <= sparse_percent * kRegionSize; };
  for (const Source& source : sources) {
    for (Region* region : source.space->regions()) {
      if (region->era.load() >= era) continue;
      const size_t live = region->live_bytes.load();
      const bool stays = live == 0 || (!source.everything && !is_sparse(live) &&
                                       source.is_recycled && source.is_recycled(*region));
      (stays ? empty : garbage) += SizeOf(*region) - live;
      if (!stays) candidates.push_back({live, region, source.everything});
    }
  }
  std::ranges::stable_sort(candidates, {}, &Candidate::live);

  const size_t limit = heap.arena().limit();
  const size_t free = limit - std::min(limit, heap.arena().used() - empty - garbage);
  const size_t tolerated = collection.cause() == Cause::kLastResort ? 0 : free / kToleratedShare;
  std::vector<Region*> chosen;
  for (const auto& [live, region, wanted] : candidates) {
    if (wanted || is_sparse(live) ||
        (garbage > tolerated && live * 100 < kFullPercent * SizeOf(*region))) {
      chosen.push_back(region);
      garbage -= SizeOf(*region) - live;
    }
  }
  return chosen;
}

std::vector<Region*> SelectRegions(Heap& heap, const Collection& collection, MovingSpace& space,
                                   uint64_t era, uint64_t sparse_percent) {
  const Source source = {&space, collection.moves_everything()};
  return SelectRegions(heap, collection, {&source, 1}, era, sparse_percent);
}

TuningOption SparsePercentOption() {
  return {"sparse-percent", "always evacuate regions that are at most this full", 25, 0, 100};
}

}  // namespace kelpie::gc

#include "plans/htm/spaces.h"

#include <array>
#include <map>

#include "gc/evacuate/compaction.h"
#include "gc/evacuate/selection.h"

namespace kelpie::plans::htm {

Evacuation::Settings EvacuationSettings(const gc::Heap& heap) {
  return {.pause_budget = heap.Tuning("batch-size"),
          .popular_slots = heap.Tuning("popular-slots"),
          .optimistic_copying = heap.Tuning("optimistic-copying") != 0,
          .repair = heap.Tuning("repair") != 0,
          .warm_up = heap.Tuning("warm-up") != 0,
          .back_off = heap.Tuning("back-off") != 0};
}

std::vector<Region*> Spaces::Select(gc::Heap& heap, const gc::Collection& collection, uint64_t era,
                                    const std::function<bool(const Region&)>& is_recycled) {
  const std::array sources = {
      gc::Source{&ordinary, collection.cause() == gc::Cause::kStress, is_recycled},
      gc::Source{&concurrent, collection.moves_everything(), is_recycled},
  };
  return gc::SelectRegions(heap, collection, sources, era, heap.Tuning("sparse-percent"));
}

void Spaces::Evacuate(gc::Heap& heap, gc::Collection& collection, Evacuation& evacuation) {
  collection.Phase("copy concurrent regions",
                   [&] { evacuation.CopyConcurrently(collection, concurrent); });
  collection.Phase("copy ordinary regions", [&] { evacuation.CopyInPauses(collection, ordinary); });
  collection.Phase("fix the stacks", [&] { heap.RefreshStacks(); });
}

void Spaces::Compact(gc::Heap& heap, gc::Collection& collection,
                     const std::vector<Region*>& regions, uint64_t era) {
  if (regions.empty()) return;
  // Sorted out first, since a region that one space has freed may be taken by the other.
  std::map<gc::MovingSpace*, std::vector<Region*>> by_space;
  for (Region* region : regions) by_space[&Of(*region)].push_back(region);
  collection.Phase("compact", [&] {
    for (const auto& [space, own] : by_space) {
      gc::Compaction compaction(heap, *space);
      compaction.Evacuate(own);
      compaction.UpdateReferences(era);
    }
  });
}

}  // namespace kelpie::plans::htm

#include "gc/evacuate/defragmentation.h"

#include <algorithm>
#include <array>

#include "gc/evacuate/compaction.h"
#include "gc/evacuate/selection.h"

namespace kelpie::gc {
namespace {

// Collections come as often as the useful memory is small. So once one part in this many of what is
// not live is useless, two collections of a compact heap would do the work of three, and that pays
// for compacting it.
constexpr size_t kUselessShare = 3;
// Most of the cost is in updating references, which is the same however many regions move.
constexpr uint64_t kSparsePercent = 90;

}  // namespace

bool IsFragmented(Heap& heap, const Collection& collection, const LineSpace& space) {
  if (collection.cause() == Cause::kLastResort) return true;
  size_t dead = 0;
  for (const Region* region : space.regions())
    dead += kRegionSize - region->set_aside - region->live_bytes.load();
  // If the heap filled with holes to spare, then as many are too small for what is being allocated.
  const size_t unfilled = collection.cause() == Cause::kHeapFull ? space.unfilled_bytes() : 0;
  const size_t useful = space.hole_bytes() - std::min(space.hole_bytes(), unfilled);
  const size_t useless = dead - std::min(dead, useful);

  const Arena& arena = heap.arena();
  const size_t free =
      arena.max_bytes() - std::min(arena.max_bytes(), arena.used() + heap.plan().Reserve());
  // To gain less than it keeps in reserve is not worth a plan's while, until the last resort.
  return useless > space.Headroom() && useless * kUselessShare > dead + free;
}

void Defragment(Heap& heap, const Collection& collection, LineSpace& space) {
  const uint64_t after_all = heap.arena().era() + 1;
  const std::vector<Region*> regions =
      SelectRegions(heap, collection, std::array{Source{&space}}, after_all, kSparsePercent);
  space.BeginCompaction(regions);
  Compaction compaction(heap, space);
  compaction.Evacuate(regions, [&](Ref copy) { space.Adopt(copy); });
  compaction.UpdateReferences(after_all);
  space.SweepInParallel(after_all, heap.workers());
}

}  // namespace kelpie::gc

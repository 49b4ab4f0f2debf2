// Chooses which regions are worth evacuating.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "gc/heap/heap.h"
#include "gc/space/moving_space.h"

namespace kelpie::gc {

struct Source {
  BufferedSpace* space;
  bool everything = false;  // Take every region, however full.
  // Those whose garbage will be reused where it is. They are taken only if they are sparse.
  std::function<bool(const Region&)> is_recycled = {};
};

// After a marking that began in `era`: the partly live regions to evacuate, sparsest first. It
// takes those with at most `sparse_percent` live, and then fuller ones for as long as the garbage
// left in place would be a large share of the heap's free memory.
std::vector<Region*> SelectRegions(Heap& heap, const Collection& collection,
                                   std::span<const Source> sources, uint64_t era,
                                   uint64_t sparse_percent);
// The same for one space, all of which is taken if the collection moves_everything().
std::vector<Region*> SelectRegions(Heap& heap, const Collection& collection, MovingSpace& space,
                                   uint64_t era, uint64_t sparse_percent);

// For PlanInfo::options, in a plan that lets the user choose: --sparse-percent.
TuningOption SparsePercentOption();

}  // namespace kelpie::gc

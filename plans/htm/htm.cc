// Htm: concurrent copying with a write barrier and no read barrier (Cai, chapters 8 and 9).
//
// single_generation.cc is the thesis's collector, and generations.cc adds a young generation to it.
// Both move objects by batches: see evacuation.h. docs/htm.md has the whole algorithm.

#include "plans/htm/generations.h"
#include "plans/htm/single_generation.h"

namespace kelpie::plans::htm {
namespace {

std::unique_ptr<gc::Plan> Create(gc::Heap& heap) {
  if (heap.Tuning("generations") == 1) return std::make_unique<SingleGeneration>(heap);
  return std::make_unique<Generations>(heap);
}

const gc::PlanRegistration<Generations> kRegistration({
    .name = "htm",
    .summary = "concurrent marking and copying with no read barrier, by hardware transactions",
    .concurrent = true,
    .concurrent_regions = true,
    .transactions = true,
    .mutator_transactions = true,
    .parallel = true,
    .options =
        {
            {"generations", "2 for young and old, or 1 for the thesis's collector", 2, 1, 2},
            {"nursery-size", "start a young cycle after at most this many bytes; 0 is no limit", 0},
            {"sparse-percent", "always evacuate old regions that are at most this full", 25, 0,
             100},
            {"dense-percent",
             "promote young regions in place if, but for their holes, they are this full; 100 "
             "moves all that it can",
             50, 1, 100},
            {"batch-size", "bytes that one pause publishes, counting 64 for each slot it updates",
             24 * kKiB, kKiB},
            {"popular-slots", "leave a region in place if more slots refer to one kilobyte of it",
             8192, 1, RememberedSet::kCapacity},
            {"optimistic-copying", "copy objects before publishing them, and not during it", 1, 0,
             1},
            {"repair", "mend an optimistic copy that is out of date, and do not copy again", 1, 0,
             1},
            {"warm-up", "bring what publishing needs into the cache first", 1, 0, 1},
            {"back-off", "publish in pauses for a while if transactions do not save any", 1, 0, 1},
        },
    .create = Create,
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans::htm

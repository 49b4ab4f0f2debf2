// What htm's two collectors share: the spaces, and how their regions are chosen and moved.
#pragma once

#include <vector>

#include "gc/space/moving_space.h"
#include "gc/space/recycling_space.h"
#include "plans/htm/evacuation.h"
#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

Evacuation::Settings EvacuationSettings(const gc::Heap& heap);

// The two spaces that objects move in. Concurrent regions are copied beside the program, and
// ordinary ones in the pauses that publish them.
struct Spaces {
  explicit Spaces(gc::Arena& arena)
      : ordinary(arena, "ordinary"), concurrent(arena, "concurrent") {}

  // After a marking of the whole heap that began in `era`: the regions to move, sparsest first.
  std::vector<Region*> Select(gc::Heap& heap, const gc::Collection& collection, uint64_t era,
                              const std::function<bool(const Region&)>& is_recycled = {});

  // Moves the regions of the evacuation's set, as two phases; and then fixes the stacks.
  void Evacuate(gc::Heap& heap, gc::Collection& collection, Evacuation& evacuation);

  // For the last resort, when no mutator runs: moves `regions` by a walk of the heap. That needs no
  // remembered sets, so no region is too popular for it. It comes after the sweep.
  void Compact(gc::Heap& heap, gc::Collection& collection, const std::vector<Region*>& regions,
               uint64_t era);

  gc::RecyclingSpace& Of(const Region& region) {
    return region.owner.load() == &ordinary ? ordinary : concurrent;
  }

  gc::RecyclingSpace ordinary;
  gc::RecyclingSpace concurrent;
};

}  // namespace kelpie::plans::htm

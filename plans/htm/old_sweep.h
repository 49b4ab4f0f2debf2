// After an old marking, settles what becomes of each region: it is freed, its holes are given out
// again, it is chosen to be moved, or it is left as it is.
#pragma once

#include <vector>

#include "gc/heap/heap.h"
#include "plans/htm/ages.h"
#include "plans/htm/spaces.h"

namespace kelpie::plans::htm {

// Its steps come in this order, beside mutators, with no young cycle among them.
class OldSweep {
 public:
  // The marking began in `era`. This begins another, and finds the holes.
  OldSweep(gc::Heap& heap, gc::Collection& collection, Spaces& spaces, const Ages& ages,
           uint64_t era);

  // The regions that are worth moving, sparsest first.
  std::vector<Region*> Select() const;
  // Whether moving those would free enough to repay noting every edge in a marking.
  bool IsWorthEdges(const std::vector<Region*>& selected) const;
  // It leaves alone the regions whose age is now Ages::kWaiting.
  void Finish();

 private:
  void FindHoles(Region& region, uint64_t new_era);

  gc::Heap& heap_;
  const gc::Collection& collection_;
  Spaces& spaces_;
  const Ages& ages_;
  const uint64_t era_;
  std::vector<std::vector<Range>> holes_;  // By Arena::IndexOf(), if they are worth recycling.
  size_t hole_bytes_ = 0;
  size_t whole_bytes_ = 0;  // In regions that are free, or about to be.
};

}  // namespace kelpie::plans::htm

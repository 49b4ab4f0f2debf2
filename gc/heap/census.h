// Lists the live objects, for heap dumps and histograms.
#pragma once

#include <span>
#include <vector>

#include "gc/heap/services.h"

namespace kelpie::gc {

// What can be reached, weakly or strongly, at a moment when nothing runs or moves.
struct Census {
  // Only in a pause, with no stack stale.
  static Census Take(Services& heap, std::span<Thread* const> threads);

  // One object may have two addresses. This gives the one that is in `objects`.
  Ref Canonical(Ref object) const { return Ref(object.address() & ~mirror_bit); }

  std::span<Thread* const> threads;
  Address mirror_bit = 0;
  std::vector<Ref> objects;  // The immortal ones first,
  size_t immortals = 0;      // and how many those are.
};

}  // namespace kelpie::gc

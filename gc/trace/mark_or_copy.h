// Immix's policy for a Trace: it copies what a LineSpace wants moved, for as long as there is room,
// and marks the rest.
#pragma once

#include "gc/space/line_space.h"
#include "gc/trace/trace_policy.h"

namespace kelpie::gc {

struct MarkOrCopy : TracePolicy {
  explicit MarkOrCopy(LineSpace& line_space) : space(line_space) {}

  Treatment Treat(Ref object) const {
    if (!space.WantsMoved(object)) return Treatment::Mark();
    return Treatment::CopyOrMark(space, ceiling);
  }
  void Keep(Ref object) const { space.Keep(object); }

  LineSpace& space;
  size_t ceiling = space.CopyCeiling();
};

}  // namespace kelpie::gc

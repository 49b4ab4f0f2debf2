// Finalizes objects and unloads classes for a plan that does not.
//
// A Trace of the whole heap does both. A tracer of a plan's own just follows references, and so
// keeps alive all that awaits finalization, every keeper, and perhaps every weak referent. So after
// a whole collection with no such Trace, the reaper traces the heap once more, in a pause. It moves
// and frees nothing. It only clears references, through the plan's barriers, as the program could
// have; and the plan's next collection finds the garbage.
#pragma once

#include "gc/heap/collection.h"
#include "gc/heap/enqueuer.h"

namespace kelpie::gc {

class Reaper {
 public:
  Reaper(Services& heap, Enqueuer& enqueuer) : heap_(heap), enqueuer_(enqueuer) {}

  // Says that the collection under way has followed every Shape::keeper, and has processed weak
  // references in all three stages. A Trace calls this itself.
  void Excuse() { excused_ = true; }

  // For the driver, on either side of Plan::Collect(). The second returns whether it needs another
  // whole collection.
  void BeforeCollection(Collection& collection);
  bool AfterCollection(Collection& collection);

 private:
  // Returns whether a keeper has died.
  bool Reap(Collection& collection);

  Services& heap_;
  Enqueuer& enqueuer_;
  bool excused_ = false;
  bool needed_last_time_ = false;
  size_t follow_ups_ = 0;  // Collections still to ask for, so that dead classes can be freed.
};

}  // namespace kelpie::gc

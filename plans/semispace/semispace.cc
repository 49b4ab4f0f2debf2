// Semispace: stop the world, copy everything that is live, and free everything that was there.
//
// This is the plan to read first. The two halves are not fixed ranges of addresses: they are the
// regions that the space had before the collection, and those that it takes during it. Objects that
// are large, non-moving or immortal live in spaces that every plan shares.

#include "gc/heap/heap.h"
#include "gc/space/moving_space.h"
#include "gc/trace/copying_trace.h"

namespace kelpie::plans {
namespace {

class Semispace final : public gc::Plan {
 public:
  explicit Semispace(gc::Heap& heap) : Plan(heap), space_(heap.arena(), "semispace") {
    Route(gc::Placement::kOrdinary, space_);
  }

  // Everything might survive, the region that is being asked for included.
  size_t Reserve() const override { return space_.bytes() + gc::kRegionSize; }

  // No mutator runs during any of this.
  void Collect(gc::Collection& collection) override {
    gc::CopyingTrace trace(heap(), collection, space_);
    collection.Phase("copy roots", [&] { trace.VisitRoots(); });
    collection.Phase("copy the rest", [&] { trace.Drain(); });
    collection.Phase("weak references", [&] { trace.ProcessWeakReferences(); });
    collection.Phase("sweep", [&] {
      // Nothing is marked in the old half, so all of it is freed.
      heap().Sweep(heap().arena().era());
      heap().ClearMarks();
    });
  }

 private:
  gc::MovingSpace space_;
};

const gc::PlanRegistration<Semispace> kRegistration({
    .name = "semispace",
    .summary = "stop-the-world copying; keeps half of the heap in reserve",
    .parallel = true,
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

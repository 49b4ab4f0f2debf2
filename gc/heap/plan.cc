#include "gc/heap/plan.h"

#include "gc/base/check.h"
#include "gc/heap/heap.h"

namespace kelpie::gc {

Plan::Plan(Heap& heap) : heap_(heap) { Route(Placement::kNonMoving, heap.non_moving_space()); }

bool Plan::ShouldStartCollection() {
  return heap_.plan_info().concurrent && heap_.driver().pacer().ShouldStart();
}

void Plan::Route(Placement placement, BufferedSpace& space) {
  Check(placement != Placement::kImmortal, "immortal objects always go to the immortal space");
  heap_.arena().contracts().RequireConstructor("Plan::Route()");
  heap_.AddSpace(space);
  routes_[static_cast<size_t>(placement)] = &space;
  if (placement == Placement::kOrdinary && SpaceFor(Placement::kConcurrent) == nullptr) {
    Route(Placement::kConcurrent, space);
  }
}

void Plan::SetBarriers(Barriers barriers) {
  heap_.arena().contracts().RequireConstructor("Plan::SetBarriers()");
  barriers_ = std::move(barriers);
  if (!barriers_.referent_read) barriers_.referent_read = barriers_.reference_read;
}

}  // namespace kelpie::gc

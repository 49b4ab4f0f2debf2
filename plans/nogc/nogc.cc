// NoGC: allocate until the heap is full, and never free anything.
//
// It is the least that a plan can be, and the floor that benchmarks measure collectors against.

#include "gc/heap/heap.h"
#include "gc/space/moving_space.h"

namespace kelpie::plans {
namespace {

class NoGc final : public gc::Plan {
 public:
  explicit NoGc(gc::Heap& heap) : Plan(heap), space_(heap.arena(), "nogc") {
    Route(gc::Placement::kOrdinary, space_);
  }

  void Collect(gc::Collection& /*collection*/) override {}

 private:
  gc::MovingSpace space_;
};

const gc::PlanRegistration<NoGc> kRegistration({
    .name = "nogc",
    .summary = "never frees anything",
    .collects = false,
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

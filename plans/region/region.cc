// Region: stop the world, mark in parallel, and evacuate only the sparsest regions.

#include "gc/evacuate/compaction.h"
#include "gc/evacuate/selection.h"
#include "gc/heap/heap.h"
#include "gc/trace/marker.h"

namespace kelpie::plans {
namespace {

class RegionPlan final : public gc::Plan {
 public:
  explicit RegionPlan(gc::Heap& heap) : Plan(heap), space_(heap.arena(), "region") {
    Route(gc::Placement::kOrdinary, space_);
    if (heap.Tuning("count-stores") == 0) return;
    stores_ = &heap.stats().Counter("reference_stores");
    SetBarriers({.reference_write = {gc::kMember<&RegionPlan::CountStore>}});
  }

  // Each worker copies into at most two regions before it has freed one.
  size_t Reserve() const override { return 2 * gc::kRegionSize * heap().workers().count(); }

  // No mutator runs during any of this.
  void Collect(gc::Collection& collection) override {
    const uint64_t era = heap().arena().era();
    gc::Marker marker(heap(), collection);
    gc::Compaction compaction(heap(), space_);

    collection.Phase("mark", [&] {
      marker.ShadeRoots();
      marker.Drain();
    });
    collection.Phase("weak references", [&] { marker.ProcessWeakReferences(); });
    collection.Phase("sweep", [&] { heap().Sweep(era); });
    collection.Phase("evacuate", [&] {
      compaction.Evacuate(
          gc::SelectRegions(heap(), collection, space_, era, heap().Tuning("sparse-percent")));
    });
    collection.Phase("update references", [&] { compaction.UpdateReferences(era); });
    collection.Phase("clear marks", [&] { heap().ClearMarks(); });
  }

 private:
  uint64_t CountStore(gc::Mutator& /*mutator*/, const gc::Access& access) {
    ++*stores_;
    return access.Perform();
  }

  gc::MovingSpace space_;
  std::atomic<uint64_t>* stores_ = nullptr;
};

const gc::PlanRegistration<RegionPlan> kRegistration({
    .name = "region",
    .summary = "stop-the-world parallel marking, then evacuation of the sparsest regions",
    .parallel = true,
    .options = {gc::SparsePercentOption(),
                {"count-stores", "count the stores of references, with a barrier", 0, 0, 1}},
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

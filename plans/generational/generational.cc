// Generational: most objects die young, so most collections look only at the young ones.
//
// New objects go in a nursery. A minor collection copies its survivors to the mature space. It
// needs no trace of that space, because a write barrier has remembered each slot outside the
// nursery that refers into it. When the heap is full, a major collection marks it all and compacts
// the mature space. Both stop the world.

#include "gc/evacuate/compaction.h"
#include "gc/evacuate/selection.h"
#include "gc/heap/heap.h"
#include "gc/trace/copying_trace.h"
#include "gc/trace/marker.h"
#include "gc/trace/slot_set.h"

namespace kelpie::plans {
namespace {

using gc::Probe;

class Generational final : public gc::Plan {
 public:
  explicit Generational(gc::Heap& heap)
      : Plan(heap),
        nursery_(heap.arena(), "nursery"),
        mature_(heap.arena(), "mature"),
        remembered_(heap.arena()),
        nursery_size_(heap.Tuning("nursery-size")),
        major_collections_(heap.stats().Counter("major_collections")) {
    Route(gc::Placement::kOrdinary, nursery_);
    heap.AddSpace(mature_);
    const gc::Filter filter = gc::Filter()
                                  .SkipIfNonZero(nursery_.Holds(Probe::Object()))
                                  .SkipIfZero(nursery_.Holds(Probe::Value()));
    // A fresh object is in the nursery, so a store to one needs no barrier at all.
    SetBarriers(
        {.reference_write = {gc::kMember<&Generational::WriteReference>, filter,
                             gc::Filter::Never(), nullptr, gc::kMember<&Generational::CopyRange>}});
  }

  // The whole nursery might survive; and compacting takes two regions for each worker.
  size_t Reserve() const override {
    return nursery_.bytes() + 2 * gc::kRegionSize * heap().workers().count();
  }

  // The nursery shrinks as the heap fills, until it is so small that a major collection is better.
  bool ShouldStartCollection() override {
    const gc::Arena& arena = heap().arena();
    const size_t young = nursery_.bytes();
    const size_t needed = arena.used() + Reserve() + young / 4;
    return young >= nursery_size_ || (young >= arena.limit() / 16 && needed > arena.limit());
  }

  // No mutator runs during any of this.
  void Collect(gc::Collection& collection) override {
    CollectNursery(collection);
    const bool stress = collection.cause() == gc::Cause::kStress && !collection.must_be_whole();
    if (collection.cause() == gc::Cause::kPlan || (stress && collection.number() % 4 != 0)) {
      collection.set_partial();
    } else {
      CollectEverything(collection);
    }
  }

 private:
  // Many mutators run this at once. The filter has already skipped most stores.
  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access) {
    if (nursery_.Contains(access.value)) remembered_.Add(mutator, access.slot);
    return access.Perform();
  }

  // For arraycopy. To remember every slot is quicker than to look at each value.
  bool CopyRange(gc::Mutator& /*mutator*/, const gc::RangeCopy& copy) {
    remembered_.AddAll(copy.to);
    copy.Perform();
    return true;
  }

  void CollectNursery(gc::Collection& collection) {
    gc::CopyingTrace trace(heap(), collection, nursery_, mature_);
    collection.Phase("copy from roots", [&] {
      trace.VisitRoots();
      remembered_.Drain([&](gc::Slot slot) { trace.Visit(slot); });
    });
    collection.Phase("copy the rest", [&] { trace.Drain(); });
    collection.Phase("weak references", [&] { trace.ProcessWeakReferences(); });
    collection.Phase("free the nursery", [&] { nursery_.Sweep(heap().arena().era()); });
  }

  // The nursery is empty, and so is the remembered set.
  void CollectEverything(gc::Collection& collection) {
    ++major_collections_;
    // Only what was allocated before an era can be freed, and that must include the survivors.
    heap().BeginEra(collection, /*born_marked=*/false);
    const uint64_t era = heap().arena().era();
    gc::Marker marker(heap(), collection);
    gc::Compaction compaction(heap(), mature_);

    collection.Phase("mark", [&] {
      marker.ShadeRoots();
      marker.Drain();
      marker.ProcessWeakReferences();
    });
    collection.Phase("sweep", [&] { heap().Sweep(era); });
    collection.Phase("compact", [&] {
      compaction.Evacuate(
          gc::SelectRegions(heap(), collection, mature_, era, /*sparse_percent=*/50));
      compaction.UpdateReferences(era);
    });
    collection.Phase("clear marks", [&] { heap().ClearMarks(); });
  }

  gc::MovingSpace nursery_;
  gc::MovingSpace mature_;
  gc::SlotSet remembered_;
  const size_t nursery_size_;
  std::atomic<uint64_t>& major_collections_;
};

const gc::PlanRegistration<Generational> kRegistration({
    .name = "generational",
    .summary =
        "stop-the-world, with a copied nursery, a write barrier, and a compacted mature space",
    .trigger = "nursery full",
    .parallel = true,
    .options = {{"nursery-size", "bytes allocated between minor collections, if there is room",
                 32 * gc::kMiB, gc::kRegionSize}},
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

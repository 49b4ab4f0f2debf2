// Immix and Sticky Immix (Blackburn and McKinley, 2008). Both stop the world, mark objects where
// they are, and free whole lines. In the same trace they copy some objects, while there is room.
// docs/immix.md has the design.

#include "gc/evacuate/defragmentation.h"
#include "gc/trace/mark_or_copy.h"
#include "gc/trace/slot_set.h"
#include "gc/trace/trace.h"

namespace kelpie::plans {
namespace {

using gc::Probe;

class Immix : public gc::Plan {
 public:
  explicit Immix(gc::Heap& heap) : Plan(heap), space_(heap.arena(), "immix") {
    Route(gc::Placement::kOrdinary, space_);
  }

  size_t Reserve() const override { return space_.Headroom(); }

  // No mutator runs during any of this.
  void Collect(gc::Collection& collection) override {
    collection.Phase("choose regions", [&] {
      const gc::Arena& arena = heap().arena();
      const size_t room = arena.limit() - std::min(arena.limit(), arena.used());
      space_.BeginWholeTrace(room, collection.moves_everything() || collection.must_be_whole());
      heap().ClearMarks();
    });
    TraceAndSweep(collection, [](gc::Trace& trace) { trace.VisitImmortals(); });
    if (gc::IsFragmented(heap(), collection, space_))
      collection.Phase("compact", [&] { gc::Defragment(heap(), collection, space_); });
  }

 protected:
  gc::LineSpace& space() { return space_; }

  void TraceAndSweep(gc::Collection& collection, const std::function<void(gc::Trace&)>& add_roots) {
    gc::Trace trace(heap(), collection, gc::MarkOrCopy(space_));
    collection.Phase("trace", [&] {
      trace.VisitStacks();
      add_roots(trace);
      trace.Drain();
    });
    collection.Phase("weak references", [&] { trace.ProcessWeakReferences(); });
    collection.Phase("sweep", [&] { heap().Sweep(heap().arena().era()); });
  }

 private:
  gc::LineSpace space_;
};

// An object that has survived stays marked, which makes it old. A trace that does not clear the
// marks stops at old objects, and so collects just the young ones.
class StickyImmix final : public Immix {
 public:
  explicit StickyImmix(gc::Heap& heap)
      : Immix(heap),
        remembered_(heap.arena()),
        nursery_size_(heap.Tuning("nursery-size")),
        major_collections_(heap.stats().Counter("major_collections")) {
    const gc::MarkBitmap& marks = heap.arena().marks();
    const gc::Filter old_to_young = gc::Filter()
                                        .SkipIfNonZero(space().IsNew(Probe::Object()))
                                        .SkipIfZero(Probe::Value())
                                        .SkipIfNonZero(marks.IsMarked(Probe::Value()))
                                        .SkipIfZero(marks.IsMarked(Probe::Object()));
    SetBarriers({.reference_write = {gc::kMember<&StickyImmix::WriteReference>, old_to_young,
                                     gc::Filter::Never(), gc::kMember<&StickyImmix::WriteMany>,
                                     gc::kMember<&StickyImmix::CopyRange>}});
  }

  bool ShouldStartCollection() override { return young_bytes() >= nursery_size_; }

  void Collect(gc::Collection& collection) override {
    if (MinorWillDo(collection)) {
      collection.set_partial();
      TraceAndSweep(collection, [&](gc::Trace& trace) {
        remembered_.Drain([&](gc::Slot slot) { trace.Visit(slot); });
      });
    } else {
      ++major_collections_;
      remembered_.Drain([](gc::Slot) {});
      Immix::Collect(collection);
    }
    allocated_before_ = heap().stats().bytes_allocated.load();
  }

 private:
  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access) {
    remembered_.Add(mutator, access.slot);
    return access.Perform();
  }

  // These two are for arraycopy, which would otherwise interpret the filter for each element.
  void WriteMany(gc::Mutator& /*mutator*/, gc::Ref array, gc::Address first,
                 std::span<const gc::Ref> values) {
    const gc::Slots slots(first, values.size());
    if (heap().arena().marks().IsMarked(array)) remembered_.AddAll(slots);
    for (size_t i = 0; i < values.size(); ++i) slots[i].Store(values[i]);
  }
  bool CopyRange(gc::Mutator& /*mutator*/, const gc::RangeCopy& copy) {
    if (heap().arena().marks().IsMarked(copy.object)) remembered_.AddAll(copy.to);
    copy.Perform();
    return true;
  }

  size_t young_bytes() const { return heap().stats().bytes_allocated.load() - allocated_before_; }

  // As old objects fill the heap the young ones get less of it, until they are not worth it alone.
  bool MinorWillDo(const gc::Collection& collection) const {
    if (collection.must_be_whole()) return false;
    if (collection.cause() == gc::Cause::kStress) return collection.number() % 4 != 0;
    return young_bytes() >= std::min(nursery_size_ / 2, heap().arena().limit() / 8);
  }

  gc::SlotSet remembered_;
  const size_t nursery_size_;
  uint64_t allocated_before_ = 0;
  std::atomic<uint64_t>& major_collections_;
};

const gc::PlanRegistration<Immix> kImmix({
    .name = "immix",
    .summary = "stop-the-world marking of lines, with copying out of the sparsest regions",
    .parallel = true,
    .keeps_marks = true,
    .narrow_references = true,
});

const gc::PlanRegistration<StickyImmix> kStickyImmix({
    .name = "stickyimmix",
    .summary = "generational immix, in which marks that are left set make objects old",
    .trigger = "nursery full",
    .parallel = true,
    .options = {{"nursery-size", "bytes allocated between minor collections, if there is room",
                 128 * gc::kMiB, gc::kRegionSize}},
    .keeps_marks = true,
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

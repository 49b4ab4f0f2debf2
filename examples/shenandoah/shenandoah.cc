// Shenandoah: copying beside the program, by a barrier on each load of a reference.
//
// A collection marks a snapshot of the heap, and chooses sparse regions to empty: the *collection
// set*. From then on the program holds no reference into that set. This is the *to-space
// invariant*. A load that finds such a reference copies the object, unless another thread has, and
// *heals* the slot by putting the copy's address there. Each stack frame is healed likewise before
// it runs. As the program only ever sees one copy of an object, primitive accesses and `==` need no
// barrier. Meanwhile the collector copies the rest, heals every slot, and frees the set.
//
//   kelpie-plan build shenandoah.cc
//   kelpie --plan-library=libshenandoah.so --plan=shenandoah --log=gc Program.java
//   kelpie-plan check shenandoah.cc

#include "gc/evacuate/copy_buffers.h"
#include "gc/evacuate/from_space.h"
#include "gc/evacuate/selection.h"
#include "gc/trace/heap_walk.h"
#include "gc/trace/snapshot.h"

namespace kelpie::plans {
namespace {

using gc::Probe;
using gc::Ref;
using gc::Snapshot;

class Shenandoah final : public gc::Plan {
 public:
  explicit Shenandoah(gc::Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "shenandoah"),
        snapshot_(heap),
        set_(heap, space_),
        buffers_(space_) {
    Route(gc::Placement::kOrdinary, space_);
    // The slot may change between a filter and its access. That is safe, since nobody has a
    // reference into the set to store: a slot that needs no healing never comes to need it.
    const Probe held = Probe::Held();
    const gc::Filter loads = gc::Filter::While(kMoving).SkipIfZero(set_.Contains(held));
    const gc::Filter stores = gc::Filter::While(Snapshot::kMarking | kMoving)
                                  .SkipIfZero(held)
                                  .CallIfNonZero(Probe::Flags(Snapshot::kMarking))
                                  .SkipIfZero(Probe::IsVolatile())
                                  .SkipIfZero(set_.Contains(held));
    SetBarriers({
        .reference_read = {gc::kMember<&Shenandoah::HealAndPerform>, loads},
        // A fresh object is no part of the snapshot, and has no reference into the set.
        .reference_write = {gc::kMember<&Shenandoah::WriteReference>, stores, gc::Filter::Never()},
        .referent_read =
            Snapshot::ReferentBarrier<&Shenandoah::snapshot_,
                                      gc::kMember<&Shenandoah::HealAndPerform>>(kMoving),
    });
  }

  size_t Reserve() const override { return set_.reserve(); }
  double AllowedRate() override { return heap().driver().pacer().AllowedRate(); }

  // Mutators run beside every Phase, and are stopped twice, for no work on the heap or stacks.
  void Collect(gc::Collection& collection) override {
    snapshot_.BeginInPause(collection);
    collection.Phase("mark", [&] { snapshot_.Mark(collection); });
    collection.Phase("weak references", [&] { snapshot_.ProcessWeakReferences(collection); });
    collection.Phase("choose regions", [&] {
      set_.Choose(snapshot_.era(), gc::SelectRegions(heap(), collection, space_, snapshot_.era(),
                                                     /*sparse_percent=*/50));
    });
    // All threads must take up the invariant at once, or one could write to an object that another
    // has copied. What they allocate afterwards, in the new era, never needs healing.
    gc::HeapWalk::Bounds to_heal{};
    collection.Pause("pause: begin moving", [&] {
      heap().BeginEra(collection, /*born_marked=*/false);
      to_heal = {snapshot_.era(), heap().arena().era(), heap().immortal_space().count()};
      heap().SetFlags(kMoving, true);
      heap().stacks().Invalidate();
    });
    collection.Phase("evacuate", [&] { Evacuate(collection); });
    collection.Phase("update references", [&] { UpdateReferences(to_heal); });
    collection.Phase("free", [&] {
      // No slot refers into the set now, but a barrier that is under way may still read it.
      heap().SetFlags(kMoving, false);
      collection.Checkpoint();
      buffers_.Close();
      set_.Free(snapshot_.era());
    });
  }

  void RefreshRoots(std::span<const gc::Slot> roots, uint64_t /*since*/) override {
    if (snapshot_.marking()) return snapshot_.Shade(roots);
    for (const gc::Slot root : roots) Heal(root);
  }

 private:
  static constexpr uint64_t kMoving = Snapshot::kFirstFreeFlag;

  void Evacuate(const gc::Collection& collection) {
    heap().workers().ForEach(set_.regions().size(), [&](size_t index, unsigned /*worker*/) {
      const gc::Region& region = *set_.regions()[index];
      heap().arena().marks().ForEachMarked(region.range(), [&](Ref object) { ToSpace(object); });
      set_.Copied(region.live_bytes.load(), /*concurrently=*/!collection.paused());
    });
  }

  // The copies are in the new era, so the walk reaches them through their originals.
  void UpdateReferences(gc::HeapWalk::Bounds bounds) {
    heap().RefreshStacks();
    if (set_.regions().empty()) return;
    const gc::HeapWalk walk(heap(), bounds);
    heap().workers().ForEach(walk.parts(), [&](size_t part, unsigned /*worker*/) {
      walk.Visit(part, [&](Ref object) {
        gc::ForEachSlot(ToSpace(object), [&](gc::Slot slot) { Heal(slot); });
      });
    });
  }

  // The one copy of `object` that the program may see. Nothing else writes to an object in the set,
  // so every racing thread makes a true copy, and the header is free to say whose has won.
  Ref ToSpace(Ref object) {
    if (!object || !set_.Contains(object)) return object;
    const uint64_t header = object.header();
    if (Ref::IsForwarding(header)) return object.forwardee();
    const size_t size = object.SizeGiven(header);
    const gc::CopyBuffers::Loan buffer = buffers_.Borrow();
    const Ref copy(buffer->Allocate(size));
    gc::CopyWords(copy.address(), object.address(), size);
    gc::host().StepInLock();  // Lets a run with --seed try the race.
    if (!object.TryForwardTo(copy, header)) buffer->Unallocate(size);
    return object.forwardee();
  }

  // A plain store could undo the program's. If the swap fails, the slot needs no healing any more.
  void Heal(gc::Slot slot) {
    const Ref seen = slot.Load();
    const Ref copy = ToSpace(seen);
    if (copy == seen) return;
    gc::host().StepInLock();
    gc::host().Point("healing");  // Where --hold can keep a thread, for another to get in.
    slot.CompareExchange(seen, copy);
  }

  // The load reference barrier.
  uint64_t HealAndPerform(gc::Mutator& mutator, const gc::Access& access) {
    if (mutator.HasFlag(kMoving)) Heal(gc::Slot(access.slot));
    return access.Perform();
  }

  // An exchange or a compare-and-exchange is also a load. The filter knows those as volatile.
  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access) {
    if (mutator.HasFlag(kMoving)) return HealAndPerform(mutator, access);
    snapshot_.KeepAlive(mutator, gc::Slot(access.slot).Load());
    return access.Perform();
  }

  gc::MovingSpace space_;
  Snapshot snapshot_;
  gc::FromSpace set_;
  gc::CopyBuffers buffers_;
};

const gc::PlanRegistration<Shenandoah> kRegistration({
    .name = "shenandoah",
    .summary = "concurrent marking and copying, with a barrier on loads of references",
    .concurrent = true,
    .parallel = true,
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

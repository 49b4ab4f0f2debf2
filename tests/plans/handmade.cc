// Plans with tracers of their own, which know nothing of finalizers or keepers. Each uses only what
// the first release's manual shows.

#include "gc/base/check.h"
#include "gc/heap/heap.h"
#include "gc/space/moving_space.h"
#include "gc/trace/copying_trace.h"
#include "gc/trace/slot_set.h"
#include "gc/trace/weak_references.h"

namespace kelpie::gc {
namespace {

// Copies the objects of `space` that are older than this era, and marks the rest.
class Tracer {
 public:
  Tracer(Heap& heap, MovingSpace& space) : heap_(heap), space_(space), to_(space) {}

  // Without `weak`, every referent is followed.
  void Run(WeakReferences* weak) {
    const auto visit = [this](Slot slot) {
      if (slot.Load()) slot.Store(Reach(slot.Load()));
    };
    const ImmortalSpace& immortals = heap_.immortal_space();
    immortals.ForEachObject(immortals.count(), [this](Ref object) { work_.push_back(object); });
    for (Thread* thread : heap_.stacks().threads()) thread->VisitRoots(visit);
    while (!work_.empty()) {
      const Ref object = work_.back();
      work_.pop_back();
      weak != nullptr ? void(weak->Scan(object, visit)) : ForEachSlot(object, visit);
    }
    if (weak != nullptr) weak->Process(heap_.binding(), [this](Ref old) { return Survivor(old); });
  }

 private:
  bool Moves(Ref object) const {
    return space_.Contains(object.address()) &&
           heap_.arena().RegionOf(object.address()).era.load() < heap_.arena().era();
  }

  Ref Survivor(Ref object) const {
    if (Moves(object)) return object.forwarded() ? object.forwardee() : Ref();
    return heap_.arena().marks().IsMarked(object) ? object : Ref();
  }

  Ref Reach(Ref object) {
    if (const Ref known = Survivor(object)) return known;
    Arena& arena = heap_.arena();
    if (Moves(object)) {
      const Ref copy(to_.Allocate(object.size()));
      CopyWords(copy.address(), object.address(), object.size());
      object.ForwardTo(copy);
      return work_.emplace_back(copy);
    }
    arena.marks().Mark<false>(object);
    if (arena.InRegions(object.address()))
      arena.RegionOf(object.address()).live_bytes += object.size();
    return work_.emplace_back(object);
  }

  Heap& heap_;
  MovingSpace& space_;
  CopyBuffer to_;
  std::vector<Ref> work_;
};

// Like a lazy sweeper, it reads the shapes of dead objects long after it has found them dead.
class Handmade : public Plan {
 public:
  explicit Handmade(Heap& heap) : Plan(heap), space_(heap.arena(), "handmade") {
    Route(Placement::kOrdinary, space_);
  }

  size_t Reserve() const override { return space_.bytes() + kRegionSize; }

  void Collect(Collection& collection) override {
    for (const Address shape : std::exchange(shapes_, {}))
      Check(heap().binding().IsShape(shape), "a shape was freed before its objects were swept");
    for (const Region* region : space_.regions()) {
      region->ForEachObject([this](Ref object) {
        const Address shape = AddressOf(&object.shape());
        if (shapes_.empty() || shapes_.back() != shape) shapes_.push_back(shape);
      });
    }
    WeakReferences weak(collection.cause() == Cause::kLastResort);
    Tracer(heap(), space_).Run(heap().Tuning("weak-references") != 0 ? &weak : nullptr);
    heap().Sweep(heap().arena().era());
    heap().ClearMarks();
  }

 protected:
  MovingSpace space_;

 private:
  std::vector<Address> shapes_;
};

// Its nursery is collected by a Trace, which must not be mistaken for one of the whole heap. Its
// barrier remembers every store, and so would leave stale slots if it ran before objects had moved.
class Mixed final : public Handmade {
 public:
  explicit Mixed(Heap& heap)
      : Handmade(heap), nursery_(heap.arena(), "nursery"), remembered_(heap.arena()) {
    Route(Placement::kOrdinary, nursery_);
    Route(Placement::kConcurrent, nursery_);
    SetBarriers({.reference_write = {Write, Filter()}});
  }

  size_t Reserve() const override { return Handmade::Reserve() + 2 * nursery_.bytes(); }

  void Collect(Collection& collection) override {
    {
      CopyingTrace trace(heap(), collection, nursery_, space_);
      trace.VisitRoots();
      trace.VisitImmortals();
      remembered_.Drain([&](Slot slot) {
        Check(heap().SpaceOf(Ref(slot.address())) != nullptr ||
                  !heap().arena().InRegions(slot.address()),
              "a remembered slot has been freed");
        trace.Visit(slot);
      });
      trace.Drain();
      trace.ProcessWeakReferences();
    }
    nursery_.Sweep(heap().arena().era());
    if (collection.cause() == Cause::kStress && !collection.must_be_whole())
      return collection.set_partial();
    heap().BeginEra(collection, /*born_marked=*/false);
    Handmade::Collect(collection);
  }

 private:
  static uint64_t Write(Mutator& mutator, const Access& access) {
    auto& plan = static_cast<Mixed&>(*mutator.plan);
    if (!plan.nursery_.Contains(access.object.address()))
      plan.remembered_.Add(mutator, access.slot);
    return access.Perform();
  }

  MovingSpace nursery_;
  SlotSet remembered_;
};

const TuningOption kWeak = {"weak-references", "give referents to WeakReferences", 1, 0, 1};
const PlanRegistration<Handmade> kHandmade({.name = "handmade", .options = {kWeak}});
const PlanRegistration<Mixed> kMixed({.name = "mixed", .options = {kWeak}});

}  // namespace
}  // namespace kelpie::gc

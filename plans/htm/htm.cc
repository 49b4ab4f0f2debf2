// Htm: concurrent copying with a write barrier and no read barrier (Cai, chapters 8 and 9).
//
// A cycle marks the heap from a snapshot, chooses sparse regions, finds the slots that refer into
// them, and moves them in small batches. No pause grows with the heap or with the number of
// threads. docs/htm.md has the whole algorithm; the pieces are in gc/htm.

#include <array>

#include "gc/evacuate/selection.h"
#include "gc/heap.h"
#include "gc/htm/evacuation.h"
#include "gc/pacer.h"
#include "gc/trace/snapshot.h"

namespace kelpie::plans {
namespace {

using gc::Probe;

class Htm final : public gc::Plan {
 public:
  explicit Htm(gc::Heap& heap)
      : Plan(heap),
        ordinary_(heap.arena(), "ordinary"),
        concurrent_(heap.arena(), "concurrent"),
        pacer_(heap),
        snapshot_(heap),
        set_(heap),
        evacuation_(heap, set_,
                    {.pause_budget = heap.Tuning("batch-size"),
                     .popular_slots = heap.Tuning("popular-slots")}) {
    Route(gc::Placement::kOrdinary, ordinary_);
    Route(gc::Placement::kConcurrent, concurrent_);
    SetBarriers({
        .reference_write = {WriteReference, WriteFilter()},
        .referent_read = {ReadReferent,
                          gc::Filter().SkipIfZero(Probe::BarrierWord(kGuardReferents))},
    });
  }

  // What a batch copies into before it frees anything.
  size_t Reserve() const override { return 4 * gc::kRegionSize; }

  bool ShouldStartCollection() override { return pacer_.ShouldStart(); }

  // Mutators run beside every Phase.
  void Collect(gc::Collection& collection) override {
    pacer_.CollectionStarted();
    collection.Pause("pause: take snapshot", [&] {
      snapshot_.Begin(collection);
      Enter(Stage::kMarking);
    });
    collection.Phase("mark", [&] { snapshot_.Mark(collection, [&] { Enter(Stage::kClearing); }); });
    collection.Phase("weak references", [&] { snapshot_.ProcessWeakReferences(); });
    collection.Phase("select regions", [&] { SelectRegions(collection); });

    gc::HeapWalk::Bounds existing{};
    collection.Pause("pause: start remembering", [&] {
      heap().BeginEra(/*born_marked=*/false);
      existing = {snapshot_.era(), heap().arena().era(), heap().immortal_space().count()};
      Enter(set_.regions().empty() ? Stage::kIdle : Stage::kRemembering);
    });
    collection.Phase("sweep", [&] { heap().Sweep(snapshot_.era()); });
    if (!set_.regions().empty()) Evacuate(collection, existing);
    collection.Phase("clear marks", [&] { heap().ClearMarks(); });
    pacer_.CollectionEnded();
  }

  void RefreshStack(gc::Thread& thread, uint64_t since) override {
    if (snapshot_.marking()) {
      snapshot_.ShadeStack(thread);
    } else {
      set_.FixStack(thread, since);
    }
  }

 private:
  enum class Stage : uint8_t { kIdle, kMarking, kClearing, kRemembering };

  // The barrier words, each all ones or zero.
  static constexpr unsigned kWatchStores = 0;
  static constexpr unsigned kKeepOverwritten = 1;
  static constexpr unsigned kGuardReferents = 2;

  // Only in a pause.
  void Enter(Stage stage) {
    const auto set = [&](unsigned word, bool on) { heap().SetBarrierWord(word, on ? ~0ULL : 0); };
    set(kWatchStores, stage == Stage::kMarking || stage == Stage::kRemembering);
    set(kKeepOverwritten, stage == Stage::kMarking);
    set(kGuardReferents, stage == Stage::kMarking || stage == Stage::kClearing);
  }

  // Between cycles, the first test is all that a store costs.
  gc::Filter WriteFilter() const {
    const Probe table = Probe::Constant(set_.pending_table());
    return gc::Filter()
        .SkipIfZero(Probe::BarrierWord(kWatchStores))
        .CallIfNonZero(Probe::SlotAddress().LoadWord().And(Probe::BarrierWord(kKeepOverwritten)))
        .SkipIfZero(Probe::Value())
        .SkipIfZero(Probe::Value().ShiftRight(gc::kRegionShift).Plus(table).LoadByte())
        .SkipIfZero(Probe::Value().Xor(Probe::Object()).ShiftRight(gc::htm::kCardShift));
  }

  // There is no yieldpoint in here, so publishing cannot fall between the store and its entry.
  static uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access) {
    auto& plan = static_cast<Htm&>(*mutator.plan);
    if (plan.snapshot_.marking()) {
      plan.snapshot_.KeepAlive(mutator, gc::Slot(access.slot).Load());
    } else {
      plan.set_.Remember(access.object, access.slot, gc::Ref(access.value));
    }
    return access.Perform();
  }

  // Only Reference.get() and its like come here.
  static uint64_t ReadReferent(gc::Mutator& mutator, const gc::Access& access) {
    return static_cast<Htm&>(*mutator.plan).snapshot_.ReadReferent(mutator, access).address();
  }

  void SelectRegions(const gc::Collection& collection) {
    const bool stress = collection.cause() == gc::Cause::kStress;
    const std::array sources = {
        gc::Source{&ordinary_, stress},
        gc::Source{&concurrent_, stress || collection.was_requested()},
    };
    set_.Assign(gc::SelectRegions(heap(), collection, sources, snapshot_.era(),
                                  heap().Tuning("sparse-percent")));
  }

  void Evacuate(gc::Collection& collection, gc::HeapWalk::Bounds existing) {
    collection.Phase("remember", [&] { set_.RememberExisting(gc::HeapWalk(heap(), existing)); });
    collection.Phase("copy concurrent regions",
                     [&] { evacuation_.CopyConcurrently(collection, concurrent_); });
    collection.Phase("copy ordinary regions",
                     [&] { evacuation_.CopyInPauses(collection, ordinary_); });
    collection.Phase("fix parked stacks", [&] { heap().stacks().RefreshAll(); });
    collection.Pause("pause: stop remembering", [&] { Enter(Stage::kIdle); });
    set_.Clear();
  }

  gc::MovingSpace ordinary_;
  gc::MovingSpace concurrent_;
  gc::Pacer pacer_;
  gc::Snapshot snapshot_;
  gc::htm::CollectionSet set_;
  gc::htm::Evacuation evacuation_;
};

const gc::PlanRegistration<Htm> kRegistration({
    .name = "htm",
    .summary = "concurrent marking and copying with no read barrier, by hardware transactions",
    .concurrent = true,
    .concurrent_regions = true,
    .transactions = true,
    .parallel = true,
    .options =
        {
            {"sparse-percent", "always evacuate regions that are at most this full", 25, 0, 100},
            {"batch-size", "bytes that one pause publishes, counting 64 for each slot it updates",
             128 * gc::kKiB, gc::kKiB},
            {"popular-slots", "leave a region in place if more slots refer to one kilobyte of it",
             8192, 1, gc::htm::RememberedSet::kCapacity},
        },
});

}  // namespace
}  // namespace kelpie::plans

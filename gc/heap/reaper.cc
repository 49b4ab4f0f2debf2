#include "gc/heap/reaper.h"

#include <array>
#include <utility>

namespace kelpie::gc {
namespace {

// The plan has not heard that a dead keeper's objects are dead, and may still read their shapes.
// Its next whole collection finds out, and by the end of the one after, even a lazy sweep is over.
constexpr size_t kCollectionsToForget = 2;

// What is reachable, with marks of its own. It treats reference objects as WeakReferences does.
class Reachable {
 public:
  Reachable(Arena& arena, bool clear_soft)
      : arena_(arena), marks_(arena.range()), clear_soft_(clear_soft) {}

  void Add(Ref object) {
    if (object && marks_.Mark<false>(Canonical(object))) work_.push_back(object);
  }

  // If it is `reviving`, it follows every referent.
  void Close(bool reviving) {
    while (!work_.empty()) {
      const Ref object = work_.back();
      work_.pop_back();
      const Shape& shape = object.shape();
      const bool passes_over = !reviving && MayLetGo(object);
      if (passes_over) passed_over_[static_cast<size_t>(shape.stage)].push_back(object);
      Add(Ref(shape.keeper));
      ForEachSlot(object, [&](Slot slot) {
        if (!passes_over || slot.address() != ReferentOf(object).address()) Add(slot.Load());
      });
    }
  }

  // The reference objects of one stage whose referents have not been reached.
  std::vector<Ref> TakeBereft(Stage stage) {
    std::vector<Ref> references = std::move(passed_over_[static_cast<size_t>(stage)]);
    std::erase_if(references, [this](Ref reference) {
      return marks_.IsMarked(Canonical(ReferentOf(reference).Load()));
    });
    return references;
  }

  static Slot ReferentOf(Ref reference) {
    return reference.SlotAt(reference.shape().referent_offset);
  }

 private:
  Ref Canonical(Ref object) const { return Ref(arena_.Canonical(object.address())); }

  bool MayLetGo(Ref object) const {
    const Shape& shape = object.shape();
    if (shape.referent_offset == 0 || !ReferentOf(object).Load()) return false;
    if (shape.stage == Stage::kFinal)
      return *At<uint8_t>(object.address() + shape.enqueued_offset) == 0;
    return shape.strength != Strength::kSoft || clear_soft_;
  }

  Arena& arena_;
  MarkBitmap marks_;
  const bool clear_soft_;
  std::vector<Ref> work_;
  std::array<std::vector<Ref>, 3> passed_over_;  // By Stage.
};

}  // namespace

void Reaper::BeforeCollection(Collection& collection) {
  excused_ = false;
  // Afterwards would be too late to free what only soft references hold.
  if (needed_last_time_ && collection.clears_soft_references()) Reap(collection);
}

bool Reaper::AfterCollection(Collection& collection) {
  if (!heap_.plan_info().collects || (collection.partial() && !collection.must_be_whole()))
    return false;
  if (!collection.partial()) enqueuer_.Age();
  needed_last_time_ = !excused_;
  const bool keeper_died = needed_last_time_ && Reap(collection);
  // Whoever asked for a whole collection may be waiting for classes to go.
  if (follow_ups_ != 0) {
    --follow_ups_;
  } else if (keeper_died && collection.must_be_whole() && !collection.partial()) {
    follow_ups_ = kCollectionsToForget;
  }
  return follow_ups_ != 0;
}

bool Reaper::Reap(Collection& collection) {
  std::vector<Ref> of_keepers;
  collection.Pause("pause: finalize and unload", [&] {
    heap_.stacks().RefreshAll();
    Reachable reachable(heap_.arena(), collection.clears_soft_references());
    const ImmortalSpace& immortals = heap_.immortal_space();
    immortals.ForEachObject(immortals.count(), [&](Ref object) { reachable.Add(object); });
    for (Thread* thread : heap_.stacks().threads())
      thread->VisitRoots([&](Slot root) { reachable.Add(root.Load()); });
    reachable.Close(/*reviving=*/false);

    const Barriers& barriers = heap_.plan().barriers();
    Mutator& mutator = enqueuer_.MutatorInPause();
    std::vector<Ref> cleared;
    for (const Stage stage : {Stage::kFirst, Stage::kFinal, Stage::kPhantom}) {
      for (const Ref reference : reachable.TakeBereft(stage)) {
        const Shape& shape = reference.shape();
        const Slot referent = Reachable::ReferentOf(reference);
        if (stage == Stage::kFinal) {
          barriers.primitive_write.Run(mutator,
                                       {.object = reference,
                                        .slot = reference.address() + shape.enqueued_offset,
                                        .value = 1,
                                        .op = Access::Op::kStore,
                                        .width = 1});
          reachable.Add(referent.Load());
        } else {
          barriers.reference_write.Run(mutator,
                                       Access::To(reference, referent, Access::Op::kStore));
        }
        const bool of_a_keeper = stage == Stage::kPhantom && shape.strength == Strength::kStrong;
        (of_a_keeper ? of_keepers : cleared).push_back(reference);
      }
      reachable.Close(/*reviving=*/true);
    }
    heap_.binding().EnqueueLater(cleared);
    enqueuer_.HoldBack(of_keepers, kCollectionsToForget);
  });
  return !of_keepers.empty();
}

}  // namespace kelpie::gc

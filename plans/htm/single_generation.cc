#include "plans/htm/single_generation.h"

namespace kelpie::plans::htm {
namespace {

using gc::Probe;
using gc::Snapshot;

// From the snapshot until regions have been chosen, stores are noted in the edge map. After that,
// those that refer into the chosen regions are remembered.
constexpr uint64_t kMappingEdges = Snapshot::kFirstFreeFlag;
constexpr uint64_t kRemembering = kMappingEdges << 1;

// A barrier word that is all ones while marking, and otherwise zero.
constexpr unsigned kWhileMarking = 1;

}  // namespace

SingleGeneration::SingleGeneration(gc::Heap& heap)
    : Plan(heap),
      spaces_(heap.arena()),
      snapshot_(heap),
      edges_(heap),
      set_(heap),
      evacuation_(heap, set_, EvacuationSettings(heap)) {
  Route(gc::Placement::kOrdinary, spaces_.ordinary);
  Route(gc::Placement::kConcurrent, spaces_.concurrent);
  SetBarriers();
}

// Mutators run beside every Phase.
void SingleGeneration::Collect(gc::Collection& collection) {
  Mark(collection);
  std::vector<Region*> to_compact;
  collection.Phase("select regions", [&] {
    std::vector<Region*> regions = spaces_.Select(heap(), collection, snapshot_.era());
    if (collection.cause() == gc::Cause::kLastResort) regions.swap(to_compact);
    set_.Assign(regions);
  });
  collection.Phase("start remembering", [&] {
    heap().arena().BeginEra(/*born_marked=*/false);
    heap().SetFlags(kRemembering, true);
    heap().SetFlags(kMappingEdges, false);
    collection.Checkpoint();
  });
  collection.Phase("sweep", [&] { heap().Sweep(snapshot_.era()); });
  collection.Phase("remember", [&] {
    edges_.Drain([this](Slot slot) { set_.RememberFound(slot.address(), slot.Load()); });
  });
  set_.Verify(collection);

  spaces_.Evacuate(heap(), collection, evacuation_);
  heap().SetFlags(kRemembering, false);
  collection.Checkpoint();
  set_.Clear();
  spaces_.Compact(heap(), collection, to_compact, snapshot_.era());
  collection.Phase("clear marks", [&] { heap().ClearMarks(); });
}

void SingleGeneration::Mark(gc::Collection& collection) {
  snapshot_.Prepare(collection).ReportEdges(kRegionSize, [this](auto edges) {
    for (const auto [slot, target] : edges) edges_.Note(slot, target);
  });
  collection.Phase("pause: take snapshot", [&] {
    snapshot_.TakeBriefly(collection, [this] {
      heap().SetBarrierWord(kWhileMarking, ~uint64_t{0});
      heap().SetFlags(kMappingEdges, true);
    });
  });
  collection.Phase("mark", [&] { snapshot_.Trace(); });
  collection.Phase("finish marking", [&] { snapshot_.Finish(collection); });
  heap().SetBarrierWord(kWhileMarking, 0);
  collection.Phase("weak references", [&] {
    snapshot_.ProcessWeakReferences(collection, [this](const gc::Access& access) {
      edges_.Note(access.slot, Ref(access.value));
      return access.Perform();
    });
  });
}

void SingleGeneration::RefreshRoots(std::span<const Slot> roots, uint64_t since) {
  snapshot_.marking() ? snapshot_.Shade(roots) : set_.FixRoots(roots, since);
}

void SingleGeneration::SetBarriers() {
  // Between cycles, this first test is all that a store costs.
  const gc::Filter in_a_cycle = gc::Filter::While(kMappingEdges | kRemembering);
  // Marking must see it. At other times the barrier word is zero, and so is this.
  const Probe overwritten = Probe::Held().And(Probe::BarrierWord(kWhileMarking));
  const auto if_of_interest = [this](const gc::Filter& filter) {
    return filter
        .SkipIfZero(Probe::Value())
        // Objects that begin in one card move in one batch, which translates such references.
        .SkipIfZero(Probe::Value().Xor(Probe::Object()).ShiftRight(kCardShift))
        // Until regions have been selected, any of them may turn out to move.
        .CallIfNonZero(Probe::Flags(kMappingEdges))
        // Afterwards, only references into those that have yet to move are remembered.
        .SkipIfZero(set_.pending().At(Probe::Value()));
  };
  Plan::SetBarriers({
      // What a fresh object holds is no part of the snapshot, so it may be overwritten unseen.
      .reference_write = {gc::kMember<&SingleGeneration::WriteReference>,
                          if_of_interest(in_a_cycle.CallIfNonZero(overwritten)),
                          if_of_interest(in_a_cycle)},
      .referent_read = Snapshot::ReferentBarrier<&SingleGeneration::snapshot_>(),
  });
}

// There is no yieldpoint in here, so publishing cannot fall between the store and its entry.
uint64_t SingleGeneration::WriteReference(gc::Mutator& mutator, const gc::Access& access) {
  const Ref value(access.value);
  if (mutator.HasFlag(Snapshot::kMarking)) snapshot_.KeepAlive(mutator, Slot(access.slot).Load());
  if (mutator.HasFlag(kMappingEdges)) {
    edges_.Note(access.slot, value);
  } else if (value) {
    set_.Remember(access.object, access.slot, value);
  }
  return access.Perform();
}

}  // namespace kelpie::plans::htm

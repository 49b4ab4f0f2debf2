#include "plans/htm/generations.h"

namespace kelpie::plans::htm {
namespace {

// Under --stress, one collection in this many is old.
constexpr uint64_t kStressOldPeriod = 3;

}  // namespace

Generations::Generations(gc::Heap& heap)
    : Plan(heap),
      spaces_(heap.arena()),
      ages_(heap),
      set_(heap),
      backlog_(heap, ages_),
      remembering_(heap, ages_, set_, backlog_),
      schedule_(heap, ages_, remembering_),
      old_snapshot_(heap),
      young_({heap, spaces_, ages_, set_, backlog_, remembering_, schedule_, old_snapshot_}),
      reserve_(young_.evacuation().reserve()),
      old_cycles_(heap.stats().Counter("old_cycles")),
      young_cycles_in_old_marking_(heap.stats().Counter("young_cycles_in_old_marking")) {
  Route(gc::Placement::kOrdinary, spaces_.ordinary);
  Route(gc::Placement::kConcurrent, spaces_.concurrent);
  SetBarriers({
      .reference_write = {gc::kMember<&Generations::WriteReference>, remembering_.WriteFilter(),
                          remembering_.FreshFilter(), gc::kMember<&Generations::WriteReferences>,
                          gc::kMember<&Generations::CopyRange>},
      .referent_read = {gc::kMember<&Generations::ReadReferent>,
                        gc::Filter::While(gc::Snapshot::kGuardingReferents |
                                          kGuardingYoungReferents)},
  });
}

std::string Generations::DescribeForVerifier(Ref object) const {
  const uint8_t age = ages_[object.address()];
  return (age & Ages::kYoung) == 0 ? "old" : age == remembering_.new_colour() ? "new" : "young";
}

bool Generations::ShouldStartCollection() {
  return schedule_.YoungIsDue() || schedule_.OldIsFilling();
}

void Generations::Collect(gc::Collection& collection) {
  if (collection.must_be_whole()) return CollectOld(collection);
  // First, so that little garbage is made old.
  young_.Run(collection);
  const bool stress = collection.cause() == gc::Cause::kStress;
  if (stress ? collection.number() % kStressOldPeriod == 0 : schedule_.OldIsDue()) {
    CollectOld(collection);
  } else {
    collection.set_partial();
  }
}

// Mutators run beside every Phase.
void Generations::CollectOld(gc::Collection& collection) {
  schedule_.OldStarted();
  const gc::Interlude young_cycles = {.due = [this] { return schedule_.ShouldInterruptOld(); },
                                      .run = [&] { Interpose(collection, 0); }};
  MarkOld(collection, young_cycles);
  schedule_.OldMarkingEnded();
  const uint64_t era = old_snapshot_.era();
  std::vector<Region*> to_compact;
  collection.Phase("select regions", [&] {
    std::vector<Region*> regions = spaces_.Select(heap(), collection, era);
    // Nothing is young then, so nothing is logged either.
    if (collection.cause() == gc::Cause::kLastResort) regions.swap(to_compact);
    backlog_.Assign(regions);
    heap().arena().BeginEra(/*born_marked=*/false);
  });
  collection.Phase("sweep", [&] { heap().Sweep(era); });
  collection.Phase("remember", [&] { remembering_.FillBacklog(collection, young_cycles); });
  while (!backlog_.empty()) Interpose(collection, schedule_.ShareOfBacklog(backlog_.live_bytes()));
  spaces_.Compact(heap(), collection, to_compact, era);
  collection.Phase("clear marks", [&] { heap().ClearMarks(); });
  ++old_cycles_;
  schedule_.OldEnded();
  collection.set_live_bytes(schedule_.old_bytes());
}

// It need not enter young objects. They are all newer than its snapshot, so whatever old object
// they refer to was reachable in the snapshot, or is newer too.
void Generations::MarkOld(gc::Collection& collection, const gc::Interlude& interlude) {
  young_.evacuation().CloseBuffers();
  gc::Marker& marker = old_snapshot_.Prepare(collection);
  marker.Restrict(gc::Scope::Without(ages_.table(), Ages::kYoung));
  marker.ReportEdges(kRegionSize, [this](std::span<const gc::Marker::Edge> edges) {
    for (const auto [slot, target] : edges) remembering_.NoteEdge(slot, target);
  });
  remembering_.MakeEverythingOld(collection);
  collection.Phase("pause: take snapshot", [&] {
    old_snapshot_.TakeBriefly(collection, [this] { remembering_.BeginOldMarking(); });
  });
  remembering_.ForgetEarlierSlots();
  collection.Phase("mark", [&] { old_snapshot_.Trace(interlude); });
  collection.Phase("finish marking", [&] { old_snapshot_.Finish(collection, interlude); });
  collection.Phase("weak references", [&] {
    old_snapshot_.ProcessWeakReferences(collection, [this](const gc::Access& access) {
      remembering_.File(access.slot, Ref(access.value));
      return access.Perform();
    });
  });
}

void Generations::Interpose(gc::Collection& collection, size_t backlog_bytes) {
  if (old_snapshot_.marking()) ++young_cycles_in_old_marking_;
  const char* outer = heap().progress().phase();
  collection.Phase("young cycle", [&] { young_.Run(collection, backlog_bytes); });
  heap().Verify(collection, "verify after young cycle", {});
  heap().progress().set_phase(outer);
}

// An old cycle scans every stack before it stops for a young one.
void Generations::RefreshRoots(std::span<const Slot> roots, uint64_t since) {
  young_.running() ? young_.RefreshRoots(roots, since) : old_snapshot_.Shade(roots);
}

void Generations::NoteNewMemory(gc::Mutator& mutator, const gc::Space& space, Range memory) {
  const uint8_t colour = Remembering::NewColour(mutator);
  if (colour == Ages::kOld || &space == &heap().non_moving_space()) return;
  ages_.AddYoung(memory, colour);
  // During old marking everything is born marked, but young marks are the young cycle's to set.
  gc::Arena& arena = heap().arena();
  if (!arena.marks().IsMarked(Ref(memory.begin))) return;
  &space == &heap().large_space() ? heap().large_space().ClearMark(Ref(memory.begin))
                                  : arena.marks().Clear(memory);
}

inline void Generations::BeforeStore(gc::Mutator& mutator, Ref object, Slot slot, Ref value) {
  if (mutator.HasFlag(kMarkingYoung)) young_.snapshot().KeepAlive(mutator, slot.Load());
  if (mutator.HasFlag(kMarkingOld)) old_snapshot_.KeepAlive(mutator, slot.Load());
  if (value) remembering_.NoteStore(mutator, object, slot.address(), value);
}

uint64_t Generations::WriteReference(gc::Mutator& mutator, const gc::Access& access) {
  BeforeStore(mutator, access.object, Slot(access.slot), Ref(access.value));
  return access.Perform();
}

void Generations::WriteReferences(gc::Mutator& mutator, Ref object, Address first,
                                  std::span<const Ref> values) {
  const gc::Slots slots(first, values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    BeforeStore(mutator, object, slots[i], values[i]);
    slots[i].Store(values[i]);
  }
}

bool Generations::CopyRange(gc::Mutator& mutator, const gc::RangeCopy& copy) {
  return remembering_.TryCopy(mutator, copy);
}

// Only Reference.get() and its like come here. The referent is in at most one snapshot's scope.
uint64_t Generations::ReadReferent(gc::Mutator& mutator, const gc::Access& access) {
  const Ref referent = young_.snapshot().FilterReferent(mutator, Ref(access.Perform()), access.op);
  return old_snapshot_.FilterReferent(mutator, referent, access.op).address();
}

}  // namespace kelpie::plans::htm

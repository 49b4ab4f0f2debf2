#include "plans/htm/generations.h"

#include "plans/htm/old_sweep.h"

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

// A space's holes are of use only to the share of allocation that goes to it.
size_t Generations::ReusableBytes() const {
  const auto demand = [this](size_t index) { return static_cast<double>(demand_[index].load()); };
  const double weighted = demand(0) * static_cast<double>(spaces_.ordinary.hole_bytes()) +
                          demand(1) * static_cast<double>(spaces_.concurrent.hole_bytes());
  return static_cast<size_t>(weighted / (demand(0) + demand(1) + demand(2) + 1));
}

bool Generations::ShouldStartCollection() {
  return schedule_.YoungIsDue() || schedule_.OldIsFilling();
}

void Generations::Collect(gc::Collection& collection) {
  for (std::atomic<size_t>& bytes : demand_) bytes.store(bytes.load() / 2);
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
  const bool may_move = wants_edges_ || collection.cause() != gc::Cause::kPlan;
  MarkOld(collection, young_cycles, may_move);
  schedule_.OldMarkingEnded();
  const uint64_t era = old_snapshot_.era();
  std::vector<Region*> to_compact;
  std::optional<OldSweep> sweep;
  collection.Phase("select regions", [&] {
    std::vector<Region*> regions = sweep.emplace(heap(), collection, spaces_, ages_, era).Select();
    wants_edges_ = sweep->IsWorthEdges(regions);
    // Nothing is young then, so nothing is logged either.
    if (collection.cause() == gc::Cause::kLastResort) regions.swap(to_compact);
    backlog_.Assign(may_move ? regions : std::vector<Region*>());
  });
  collection.Phase("sweep", [&] { sweep->Finish(); });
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
void Generations::MarkOld(gc::Collection& collection, const gc::Interlude& interlude,
                          bool note_edges) {
  young_.evacuation().CloseBuffers();
  gc::Marker& marker = old_snapshot_.Prepare(collection);
  marker.Restrict(gc::Scope::Without(ages_.table(), Ages::kYoung));
  if (note_edges) {
    marker.ReportEdges(kRegionSize, [this](std::span<const gc::Marker::Edge> edges) {
      for (const auto [slot, target] : edges) remembering_.NoteEdge(slot, target);
    });
  }
  // A region that is allocated in cannot be moved after this marking.
  if (collection.must_be_whole()) {
    spaces_.ordinary.ForgetHoles();
    spaces_.concurrent.ForgetHoles();
  }
  remembering_.MakeEverythingOld(collection);
  collection.Phase("pause: take snapshot", [&] {
    old_snapshot_.TakeBriefly(collection, [&] { remembering_.BeginOldMarking(note_edges); });
  });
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
  demand_[&space == &spaces_.ordinary ? 0 : &space == &spaces_.concurrent ? 1 : 2] += memory.size();
  const uint8_t colour = Remembering::NewColour(mutator);
  if (colour == Ages::kOld || &space == &heap().non_moving_space()) return;
  ages_.AddYoung(memory, colour);
  gc::Arena& arena = heap().arena();
  const bool is_large = &space == &heap().large_space();
  // So that an old cycle which is under way does not take the region for all old.
  if (!is_large && memory.size() != kRegionSize)
    arena.RegionOf(memory.begin).era.store(arena.era());
  // During old marking everything is born marked, but young marks are the young cycle's to set.
  if (!arena.marks().IsMarked(Ref(memory.begin))) return;
  is_large ? heap().large_space().ClearMark(Ref(memory.begin)) : arena.marks().Clear(memory);
}

inline void Generations::Keep(gc::Mutator& mutator, Ref overwritten) {
  if (mutator.HasFlag(kMarkingYoung)) young_.snapshot().KeepAlive(mutator, overwritten);
  if (mutator.HasFlag(kMarkingOld)) old_snapshot_.KeepAlive(mutator, overwritten);
}

uint64_t Generations::WriteReference(gc::Mutator& mutator, const gc::Access& access) {
  Keep(mutator, Slot(access.slot).Load());
  remembering_.NoteStore(mutator, access.object, access.slot, Ref(access.value));
  return access.Perform();
}

inline void Generations::BeforeStores(gc::Mutator& mutator, Ref object, gc::Slots slots) {
  if (!mutator.HasFlag(kMarkingYoung | kMarkingOld) ||
      remembering_.MayOverwrite(mutator, object, slots))
    return;
  for (size_t i = 0; i < slots.size(); ++i) Keep(mutator, slots[i].Load());
}

void Generations::WriteReferences(gc::Mutator& mutator, Ref object, Address first,
                                  std::span<const Ref> values) {
  const gc::Slots slots(first, values.size());
  BeforeStores(mutator, object, slots);
  for (size_t i = 0; i < values.size(); ++i) slots[i].Store(values[i]);
  remembering_.NoteStores(mutator, object, slots, /*were_null=*/false);
}

bool Generations::CopyRange(gc::Mutator& mutator, const gc::RangeCopy& copy) {
  BeforeStores(mutator, copy.object, copy.to);
  const bool were_null = copy.to.size() != 0 && !copy.to[0].Load() && copy.from[0].Load();
  copy.Perform();
  remembering_.NoteStores(mutator, copy.object, copy.to, were_null);
  return true;
}

// Only Reference.get() and its like come here. The referent is in at most one snapshot's scope.
uint64_t Generations::ReadReferent(gc::Mutator& mutator, const gc::Access& access) {
  const Ref referent = young_.snapshot().FilterReferent(mutator, Ref(access.Perform()), access.op);
  return old_snapshot_.FilterReferent(mutator, referent, access.op).address();
}

}  // namespace kelpie::plans::htm

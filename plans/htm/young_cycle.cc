#include "plans/htm/young_cycle.h"

#include <boost/container/small_vector.hpp>

namespace kelpie::plans::htm {
namespace {

Evacuation::Settings SettingsFor(const gc::Heap& heap, Ages& ages) {
  Evacuation::Settings settings = EvacuationSettings(heap);
  // Or each cycle would leave a region nearly empty, however little survived.
  settings.keep_buffers = true;
  settings.before_release = [&ages](Region& region) { ages.Set(region.begin, Ages::kOld); };
  return settings;
}

}  // namespace

YoungCycle::YoungCycle(const Parts& parts)
    : p_(parts),
      snapshot_(p_.heap, kMarkingYoung, kGuardingYoungReferents),
      evacuation_(p_.heap, p_.set, SettingsFor(p_.heap, p_.ages)),
      dense_bytes_(kRegionSize * p_.heap.Tuning("dense-percent") / 100),
      cycles_(p_.heap.stats().Counter("young_cycles")),
      regions_promoted_in_place_(p_.heap.stats().Counter("regions_promoted_in_place")) {}

void YoungCycle::Run(gc::Collection& collection, size_t backlog_bytes) {
  p_.schedule.YoungStarted();
  promoted_bytes_ = marked_bytes_ = 0;
  const size_t backlog_before = p_.backlog.live_bytes();
  chosen_ = p_.backlog.Choose(backlog_bytes);

  TakeSnapshot(collection);
  collection.Phase("young: roots", [&] { FindOldRoots(); });
  const Nanos before_marking = gc::host().Now();
  collection.Phase("young: mark", [&] { snapshot_.Trace(); });
  const Nanos marking_time = gc::host().Now() - before_marking;
  collection.Phase("young: finish marking", [&] {
    snapshot_.Finish(collection);
    snapshot_.ProcessWeakReferences(
        collection, [this](const gc::Access& access) { return WriteForBinding(access); });
  });

  const size_t young_bytes = p_.ages.BytesOf(colour_);
  // --stress moves all that it can, but must try promotion too.
  const bool promote = collection.cause() != gc::Cause::kStress || cycles_.load() % 2 != 0;
  collection.Phase("young: free and promote", [&] {
    p_.heap.workers().ForEachOf(p_.ages.TakeAll(colour_), [&](Address start) {
      const gc::Arena& arena = p_.heap.arena();
      arena.InRegions(start) ? SortRegion(arena.RegionOf(start), promote)
                             : SortLargeObject(Ref(start));
    });
  });
  p_.schedule.NoteMarking(marked_bytes_.load(), marking_time);
  p_.set.Verify(collection);

  p_.spaces.Evacuate(p_.heap, collection, evacuation_);
  running_.store(false);
  collection.Phase("young: file moved slots", [&] {
    for (FromRegion& from : p_.set.regions()) {
      if (p_.remembering.IsCollected(Ref(from.region.begin))) Promote(from.region);
    }
    p_.remembering.EndYoungCycle(collection);
  });
  ++cycles_;
  p_.schedule.YoungEnded(young_bytes, promoted_bytes_.load(),
                         backlog_before - p_.backlog.live_bytes());
}

void YoungCycle::TakeSnapshot(gc::Collection& collection) {
  for (const Backlog::Waiting* chosen : chosen_) p_.set.Include(chosen->region->begin);
  gc::Marker& marker = snapshot_.Prepare(collection);
  colour_ = p_.remembering.new_colour();
  marker.Restrict(gc::Scope::With(p_.ages.table(), colour_));
  marker.ReportEdges(kCardSize, [this](std::span<const gc::Marker::Edge> edges) {
    for (const auto [slot, target] : edges) p_.remembering.File(slot, target);
  });
  running_.store(true);
  collection.Phase("young: pause: take snapshot", [&] {
    snapshot_.TakePartBriefly(collection, [this] {
      p_.heap.AbandonBuffers(p_.spaces.ordinary);
      p_.heap.AbandonBuffers(p_.spaces.concurrent);
      p_.remembering.BeginYoungCycle(colour_);
    });
  });
}

// Whatever an old slot refers to counts as live, since nothing is known of the old object.
void YoungCycle::FindOldRoots() {
  p_.remembering.DrainLog([this](std::span<const Slot> slots) {
    boost::container::small_vector<Ref, 128> targets;
    for (const Slot slot : slots)
      p_.remembering.File(slot.address(), targets.emplace_back(slot.Load()));
    snapshot_.Shade(std::span<const Ref>(targets.data(), targets.size()));
  });
  p_.heap.workers().ForEach(chosen_.size(),
                            [this](size_t index, unsigned) { FindSlotsOf(*chosen_[index]); });
}

// Those that refer into it, from the backlog; and its own, which are about to move.
void YoungCycle::FindSlotsOf(Backlog::Waiting& chosen) {
  const Range range = chosen.region->range();
  p_.backlog.TakeSlots(chosen, [&](Slot slot) {
    if (const Ref target = slot.Load(); range.Contains(target.address()))
      p_.remembering.File(slot.address(), target);
  });
  p_.heap.arena().marks().ForEachMarked(range, [&](Ref object) {
    gc::ForEachSlot(object, [&](Slot slot) {
      const Ref target = slot.Load();
      if ((object.address() ^ target.address()) >= kCardSize)
        p_.remembering.File(slot.address(), target);
    });
  });
  if (!chosen.overflowed) return;
  ++p_.heap.stats().popular_regions;
  p_.set.Retire(p_.set.Include(range.begin));
}

// What the write barrier would do, for the stores that enqueue cleared references.
uint64_t YoungCycle::WriteForBinding(const gc::Access& access) {
  if (p_.old_snapshot.marking()) p_.old_snapshot.Shade(std::array{Slot(access.slot).Load()});
  p_.remembering.File(access.slot, Ref(access.value));
  return access.Perform();
}

void YoungCycle::SortRegion(Region& region, bool promote_if_dense) {
  const size_t live = region.live_bytes.load();
  if (live == 0) {
    if (FromRegion* from = p_.set.Find(region.begin)) p_.set.Retire(*from);
    p_.ages.Set(region.begin, Ages::kOld);
    return static_cast<gc::BufferedSpace*>(region.owner.load())->Release(region);
  }
  marked_bytes_ += live;
  // Even if it stays: a barrier that has just seen its age must not be the one to include it.
  FromRegion& from = p_.set.Include(region.begin);
  if (live < dense_bytes_ || !promote_if_dense) {
    promoted_bytes_ += live;
    return;
  }
  p_.set.Retire(from);
  Promote(region);
  promoted_bytes_ += kRegionSize;
  ++regions_promoted_in_place_;
}

// During an old cycle survivors keep their marks, which tell it that they are live.
void YoungCycle::Promote(Region& region) {
  p_.ages.Set(region.begin, Ages::kOld);
  if (!p_.heap.arena().current_era().born_marked) p_.heap.arena().ClearMarks(region);
}

void YoungCycle::SortLargeObject(Ref object) {
  gc::LargeSpace& space = p_.heap.large_space();
  p_.ages.Set(object.address(), Ages::kOld);
  if (!p_.heap.arena().marks().IsMarked(object)) return space.Free(object);
  promoted_bytes_ += object.size();
  if (!p_.heap.arena().current_era().born_marked) space.ClearMark(object);
}

void YoungCycle::RefreshRoots(std::span<const Slot> roots, uint64_t since) {
  snapshot_.marking() ? snapshot_.Shade(roots) : p_.set.FixRoots(roots, since);
}

}  // namespace kelpie::plans::htm

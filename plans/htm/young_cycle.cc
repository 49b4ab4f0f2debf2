#include "plans/htm/young_cycle.h"

#include <boost/container/small_vector.hpp>

namespace kelpie::plans::htm {
namespace {

// A region with less than this alive costs little to move, and is then free for any use.
constexpr size_t kFewSurvivors = kRegionSize / 8;
// To move anything costs a pause and a search of all that is new. That is not worth doing for less
// than one part in this many of the young generation.
constexpr size_t kLeastMovedShare = 8;

Evacuation::Settings SettingsFor(const gc::Heap& heap, Ages& ages) {
  Evacuation::Settings settings = EvacuationSettings(heap);
  // Or each cycle would leave a region nearly empty, however little survived.
  settings.keep_buffers = true;
  settings.before_release = [&ages](Region& region) { ages.Set(region.range(), Ages::kOld); };
  return settings;
}

}  // namespace

YoungCycle::YoungCycle(const Parts& parts)
    : p_(parts),
      snapshot_(p_.heap, kMarkingYoung, kGuardingYoungReferents),
      evacuation_(p_.heap, p_.set, SettingsFor(p_.heap, p_.ages)),
      dense_percent_(p_.heap.Tuning("dense-percent")),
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
  std::vector<Region*> moving;
  collection.Phase("young: free and promote", [&] { moving = Sort(promote); });
  p_.schedule.NoteMarking(marked_bytes_.load(), marking_time);
  collection.Phase("young: remember", [&] {
    for (const Backlog::Waiting* chosen : chosen_) moving.push_back(chosen->region);
    p_.remembering.BeginMoving(collection, moving);
    p_.remembering.CatchUp();
    p_.heap.workers().ForEach(chosen_.size(),
                              [this](size_t index, unsigned) { FindSlotsOf(*chosen_[index]); });
  });
  p_.set.Verify(collection);
  if (!moving.empty()) p_.spaces.Evacuate(p_.heap, collection, evacuation_);
  running_.store(false);

  collection.Phase("young: file moved slots", [&] {
    for (const Region* region : moving) {
      // It has proved too popular to move.
      if ((p_.ages[region->begin] & Ages::kMoving) != 0) Promote(region->range(), {});
    }
    p_.remembering.EndYoungCycle(collection);
  });

  ++cycles_;
  p_.schedule.YoungEnded(young_bytes, promoted_bytes_.load(),
                         backlog_before - p_.backlog.live_bytes());
}

void YoungCycle::TakeSnapshot(gc::Collection& collection) {
  gc::Marker& marker = snapshot_.Prepare(collection);
  colour_ = p_.remembering.new_colour();
  marker.Restrict(gc::Scope::With(p_.ages.table(), colour_));
  marker.ReportEdges(kRegionSize, [this](auto edges) { p_.remembering.Defer(edges); });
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
    boost::container::small_vector<gc::Marker::Edge, 128> edges;
    for (const Slot slot : slots)
      edges.push_back({slot.address(), targets.emplace_back(slot.Load())});
    p_.remembering.Defer({edges.data(), edges.size()});
    snapshot_.Shade(std::span<const Ref>(targets.data(), targets.size()));
  });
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
      if ((object.address() ^ target.address()) >= kRegionSize)
        p_.remembering.File(slot.address(), target);
    });
  });
  if (!chosen.overflowed) return;
  ++p_.heap.stats().popular_regions;
  p_.set.Retire(*p_.set.Find(range.begin));
}

// What the write barrier would do, for the stores that enqueue cleared references.
uint64_t YoungCycle::WriteForBinding(const gc::Access& access) {
  if (p_.old_snapshot.marking()) p_.old_snapshot.Shade(std::array{Slot(access.slot).Load()});
  p_.remembering.Defer(std::array{gc::Marker::Edge{access.slot, Ref(access.value)}});
  return access.Perform();
}

std::vector<Region*> YoungCycle::Sort(bool promote_if_dense) {
  const size_t young_bytes = p_.ages.BytesOf(colour_);
  const std::span<const Range> all = p_.ages.TakeAll(colour_);
  std::vector<Region*> moving(all.size());
  const gc::Arena& arena = p_.heap.arena();
  p_.heap.workers().ForEachOf(all, [&](const Range& memory) {
    if (!arena.InRegions(memory.begin)) return SortLargeObject(memory);
    Region& region = arena.RegionOf(memory.begin);
    if (memory.size() == kRegionSize) {
      if (SortRegion(region, promote_if_dense)) moving[&memory - all.data()] = &region;
      return;
    }
    // What is in a hole cannot move without its old neighbours.
    const gc::Holes holes = HolesIn(memory);
    marked_bytes_ += memory.size() - holes.bytes;
    Promote(memory, holes);
  });
  std::erase(moving, nullptr);
  if (!promote_if_dense || dense_percent_ == 100 || !chosen_.empty() ||
      moving.size() * kRegionSize * kLeastMovedShare >= young_bytes)
    return moving;
  for (const Region* region : moving) {
    promoted_bytes_ -= region->live_bytes.load();
    Promote(region->range(), HolesIn(region->range()));
  }
  regions_promoted_in_place_ += moving.size();
  return {};
}

bool YoungCycle::SortRegion(Region& region, bool promote_if_dense) {
  const size_t live = region.live_bytes.load();
  if (live == 0) {
    p_.ages.Set(region.range(), Ages::kOld);
    p_.spaces.Of(region).Release(region);
    return false;
  }
  marked_bytes_ += live;
  if (promote_if_dense && live >= kFewSurvivors) {
    const gc::Holes holes = HolesIn(region.range());
    if (live * 100 >= (kRegionSize - holes.bytes) * dense_percent_) {
      Promote(region.range(), holes);
      ++regions_promoted_in_place_;
      return false;
    }
  }
  promoted_bytes_ += live;
  return true;
}

gc::Holes YoungCycle::HolesIn(Range lines) const {
  return gc::Holes::In(lines, p_.heap.arena(), p_.ages.table(), colour_);
}

// During an old cycle survivors keep their marks, which tell it that they are live.
void YoungCycle::Promote(Range lines, const gc::Holes& holes) {
  gc::Arena& arena = p_.heap.arena();
  Region& region = arena.RegionOf(lines.begin);
  p_.ages.Set(lines, Ages::kOld);
  if (!arena.current_era().born_marked) {
    arena.marks().Clear(lines);
    region.live_bytes.store(0);
  }
  promoted_bytes_ += lines.size() - holes.bytes;
  p_.spaces.Of(region).Recycle({holes.ranges.data(), holes.ranges.size()});
}

void YoungCycle::SortLargeObject(Range memory) {
  const Ref object(memory.begin);
  gc::LargeSpace& space = p_.heap.large_space();
  p_.ages.Set(memory, Ages::kOld);
  if (!p_.heap.arena().marks().IsMarked(object)) return space.Free(object);
  promoted_bytes_ += memory.size();
  if (!p_.heap.arena().current_era().born_marked) space.ClearMark(object);
}

void YoungCycle::RefreshRoots(std::span<const Slot> roots, uint64_t since) {
  snapshot_.marking() ? snapshot_.Shade(roots) : p_.set.FixRoots(roots, since);
}

}  // namespace kelpie::plans::htm

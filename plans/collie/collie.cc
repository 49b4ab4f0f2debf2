// Collie: each object is moved together with all the references to it, in one hardware transaction;
// and one that the program gets to first is moved to a mirror of its own memory instead (Iyengar,
// Tene, Wolf and Gehringer, 2012). docs/collie.md has the design.

#include "gc/evacuate/compaction.h"
#include "gc/evacuate/selection.h"
#include "gc/trace/snapshot.h"
#include "plans/collie/transplanter.h"

namespace kelpie::plans::collie {
namespace {

using gc::Probe;
using gc::Ref;
using gc::Snapshot;

class Collie final : public gc::Plan {
 public:
  explicit Collie(gc::Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "collie"),
        snapshot_(heap),
        views_(heap.arena()),
        referrers_(heap.arena(), heap.Tuning("referrer-cap")),
        garbage_found_(heap.stats().Counter("garbage_found")),
        garbage_reclaimed_(heap.stats().Counter("garbage_reclaimed")),
        garbage_in_popular_regions_(heap.stats().Counter("garbage_in_popular_regions")),
        aborted_regions_(heap.stats().Counter("aborted_regions")) {
    Route(gc::Placement::kOrdinary, space_);
    const Probe stale = views_.IsStale(Probe::Held());
    SetBarriers({
        .reference_read = {gc::kMember<&Collie::Read>,
                           gc::Filter::While(kHealing).SkipIfZero(stale)},
        .reference_write = {gc::kMember<&Collie::Write>,
                            gc::Filter::While(kHealing | kPinningStores)
                                .CallIfNonZero(Probe::Flags(kPinningStores))
                                .SkipIfZero(stale)},
        .referent_read =
            Snapshot::ReferentBarrier<&Collie::snapshot_, gc::kMember<&Collie::Read>>(kHealing),
    });
  }

  size_t Reserve() const override { return (kReleasedTogether + 2) * gc::kRegionSize; }

  // Mutators run beside every Phase.
  void Collect(gc::Collection& collection) override {
    collection.Phase("mark, record and fix up", [&] { MarkAndRecord(collection); });
    collection.Phase("weak references", [&] { snapshot_.ProcessWeakReferences(collection); });
    std::vector<gc::Region*> regions;
    collection.Phase("select regions", [&] { regions = Select(collection); });
    if (collection.cause() == gc::Cause::kLastResort) {
      collection.Pause("pause: compact", [&] { CompactInAPause(collection, regions); });
    } else {
      Compact(collection, regions);
    }
    collection.Phase("sweep", [&] {
      heap().Sweep(snapshot_.era());
      heap().ClearMarks();
      referrers_.Clear();
    });
  }

  // The second branch is the pre-compaction checkpoint (6.2.1).
  void RefreshRoots(std::span<const gc::Slot> roots, uint64_t /*since*/) override {
    if (snapshot_.marking()) return snapshot_.Shade(roots);
    for (const gc::Slot root : roots) {
      if (!views_.IsStale(root.Load())) continue;
      referrers_.Pin(root.Load());
      root.Store(views_.Mirror(root.Load()));
    }
  }

 private:
  // Some references may be stale: from one compaction to the end of the next marking.
  static constexpr uint64_t kHealing = Snapshot::kFirstFreeFlag;
  // Both last until compaction ends: from the start of marking, and from when a region is armed.
  static constexpr uint64_t kPinningStores = kHealing << 1;
  static constexpr uint64_t kPinningLoads = kHealing << 2;
  // Emptied regions share a checkpoint.
  static constexpr size_t kReleasedTogether = 4;

  void MarkAndRecord(gc::Collection& collection) {
    heap().SetFlags(kPinningStores, true);
    snapshot_.Begin(collection, [this](gc::Slot slot) {
      Ref object = slot.Load();
      if (views_.IsStale(object)) object = views_.Heal(slot, object);
      referrers_.Record(slot, object);
      return object;
    });
    snapshot_.Mark(collection);
    heap().SetFlags(kHealing, false);
  }

  std::vector<gc::Region*> Select(const gc::Collection& collection) {
    for (const gc::Region* region : space_.regions())
      views_.Settle(*region, region->live_bytes.load() == 0);

    std::vector<gc::Region*> regions = gc::SelectRegions(
        heap(), collection, space_, snapshot_.era(), heap().Tuning("sparse-percent"));
    for (const gc::Region* region : space_.regions()) {
      if (region->era.load() >= snapshot_.era() || region->live_bytes.load() != 0) continue;
      garbage_found_ += gc::kRegionSize;
      garbage_reclaimed_ += gc::kRegionSize;
    }
    for (const gc::Region* region : regions) garbage_found_ += GarbageIn(*region);
    space_.Sweep(snapshot_.era());
    heap().large_space().Sweep(snapshot_.era());
    return regions;
  }

  static size_t GarbageIn(const gc::Region& region) {
    return gc::kRegionSize - region.live_bytes.load();
  }

  // Pinned objects can keep any number of regions from being freed, so there has to be another way.
  void CompactInAPause(gc::Collection& collection, const std::vector<gc::Region*>& regions) {
    ++heap().stats().fallbacks;
    heap().SetFlags(kPinningStores, false);
    heap().BeginEra(collection, /*born_marked=*/false);
    for (const gc::Region* region : regions) views_.Settle(*region, /*empty=*/true);
    gc::Compaction compaction(heap(), space_);
    compaction.Evacuate(regions);
    compaction.UpdateReferences(snapshot_.era());
  }

  void Compact(gc::Collection& collection, std::vector<gc::Region*> regions) {
    collection.Phase("sort referrers", [&] {
      referrers_.KeepOnly(regions);
      heap().stats().popular_regions += std::erase_if(regions, [&](const gc::Region* region) {
        if (IsHopeful(collection, *region)) return false;
        garbage_in_popular_regions_ += GarbageIn(*region);
        referrers_.Forget(*region);
        return true;
      });
      heap().BeginEra(collection, /*born_marked=*/false);
    });
    collection.Phase("transplant", [&] { Transplant(collection, regions); });
  }

  bool IsHopeful(const gc::Collection& collection, const gc::Region& region) const {
    return collection.moves_everything() || !referrers_.HasPinnedObject(region);
  }

  // Any load from an armed region pins an object, so each is armed as late as it can be.
  void Transplant(gc::Collection& collection, std::span<gc::Region* const> regions) {
    Transplanter transplanter(heap(), collection, space_, referrers_);
    std::vector<gc::Region*> emptied;
    const size_t fewest = heap().Tuning("armed-regions");
    for (size_t count = fewest; !regions.empty();) {
      const gc::Nanos start = gc::host().Now();
      const std::vector<FromRegion> group = Arm(collection, regions, count);
      const gc::Nanos armed = gc::host().Now();
      heap().stacks().RefreshAll();
      const gc::Nanos scanned = gc::host().Now();
      gc::host().Point("armed");
      for (const FromRegion& from : group) {
        if (TryToEmpty(collection, transplanter, from)) emptied.push_back(from.region);
        if (emptied.size() == kReleasedTogether) Release(collection, std::exchange(emptied, {}));
      }
      // Every stack is scanned for each group. If that takes most of the time, use fewer groups.
      const bool slow = 2 * (scanned - armed) > gc::host().Now() - start;
      count = slow ? std::min(2 * count, regions.size()) : std::max(count / 2, fewest);
    }
    heap().SetFlags(kPinningLoads | kPinningStores, false);
    Release(collection, emptied);
  }

  // Takes up to `count` from the front of `regions`, and switches their views. That is done for all
  // threads at once, or two could hold one object by different addresses.
  std::vector<FromRegion> Arm(gc::Collection& collection, std::span<gc::Region* const>& regions,
                              size_t count) {
    std::vector<FromRegion> group;
    for (; !regions.empty() && group.size() < count; regions = regions.subspan(1)) {
      if (IsHopeful(collection, *regions[0])) {
        group.push_back({regions[0], views_.GoodView(*regions[0])});
      } else {
        ++aborted_regions_;
      }
    }
    if (group.empty()) return group;
    const uint64_t epoch = heap().stacks().epoch() + 1;
    collection.PauseBriefly({.commit = [&] {
      for (const FromRegion& from : group) views_.Switch(*from.region, from.stale_view);
      heap().SetFlags(kHealing | kPinningLoads, true);
      heap().stacks().Invalidate(epoch);
    }});
    return group;
  }

  bool TryToEmpty(const gc::Collection& collection, Transplanter& transplanter,
                  const FromRegion& from) {
    referrers_.Prune(*from.region, from.stale_view);
    // A region that is given up half way costs memory, and frees none.
    const bool has_room = heap().arena().used() + gc::kRegionSize <= heap().arena().max_bytes();
    const bool emptied = has_room && IsHopeful(collection, *from.region) &&
                         transplanter.Empty(from, /*persistent=*/collection.moves_everything());
    if (!emptied) ++aborted_regions_;
    referrers_.Forget(*from.region);
    return emptied;
  }

  void Release(gc::Collection& collection, const std::vector<gc::Region*>& regions) {
    // A barrier may have loaded a reference just before it was replaced, and have yet to test it.
    collection.Checkpoint();
    for (gc::Region* region : regions) {
      garbage_reclaimed_ += GarbageIn(*region);
      views_.Settle(*region, /*empty=*/true);
      referrers_.NoteFreed(*region);
      space_.Release(*region);
    }
    heap().driver().NoteProgress();
  }

  // The self-healing, aborting read barrier. Only good references are ever stored, so it is
  // wait-free.
  uint64_t Read(gc::Mutator& mutator, const gc::Access& access) {
    const gc::Slot slot(access.slot);
    const Ref object = slot.Load();
    if (!mutator.HasFlag(kHealing) || !views_.IsStale(object)) return object.address();
    gc::host().Step();
    if (mutator.HasFlag(kPinningLoads)) referrers_.Pin(object);
    gc::host().Step();
    return views_.Heal(slot, object).address();
  }

  uint64_t Write(gc::Mutator& mutator, const gc::Access& access) {
    const bool marking = mutator.HasFlag(Snapshot::kMarking);
    // Marking and atomics both look at the old value.
    if (marking || access.op != gc::Access::Op::kStore) Read(mutator, access);
    if (marking) snapshot_.BeforeWrite(mutator, access);
    if (mutator.HasFlag(kPinningStores)) referrers_.Pin(Ref(access.value));
    return access.Perform();
  }

  gc::MovingSpace space_;
  Snapshot snapshot_;
  Views views_;
  Referrers referrers_;
  std::atomic<uint64_t>& garbage_found_;
  std::atomic<uint64_t>& garbage_reclaimed_;
  std::atomic<uint64_t>& garbage_in_popular_regions_;
  std::atomic<uint64_t>& aborted_regions_;
};

const gc::PlanRegistration<Collie> kRegistration({
    .name = "collie",
    .summary = "concurrent, moving each object with its referrers in one hardware transaction",
    .concurrent = true,
    .transactions = true,
    .mirrored = true,
    .options =
        {
            {"referrer-cap", "an object with more referrers than this is not copied", 2, 1, 255},
            {"armed-regions", "regions that the read barrier is armed on at a time", 4, 1},
            gc::SparsePercentOption(),
        },
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans::collie

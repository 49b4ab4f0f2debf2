// Chihuahua: each object is copied in a hardware transaction of its own, and the program's plain
// writes abort it (after the 2015 paper of that name). docs/chihuahua.md has the design.

#include <deque>

#include "gc/evacuate/selection.h"
#include "plans/chihuahua/forwarding_word.h"
#include "plans/chihuahua/mover.h"

namespace kelpie::plans::chihuahua {
namespace {

using gc::Probe;
using gc::Replication;
using gc::Snapshot;

class Chihuahua final : public gc::Plan {
 public:
  explicit Chihuahua(gc::Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "chihuahua"),
        snapshot_(heap),
        replication_(heap, space_),
        counts_(heap.stats()) {
    Route(gc::Placement::kOrdinary, space_);
    const gc::Filter if_moving =
        gc::Filter::While(Replication::kMoving).SkipIfZero(replication_.IsMoving(Probe::Object()));
    // An old copy never changes once it is forwarded, so a read that has passed this is still
    // right.
    const Probe is_forwarded =
        Replication::WordOf(Probe::Object()).And(Probe::Constant(Replication::kForwarded));
    const gc::Filter if_moved = if_moving.SkipIfZero(is_forwarded);
    const gc::Filter if_either_may_have_moved =
        gc::Filter::While(Replication::kMoving)
            .CallIfNonZero(is_forwarded)
            .SkipIfZero(replication_.IsMoving(Probe::Held()));
    SetBarriers({
        .reference_read = {ReadReference, if_either_may_have_moved},
        .reference_write = {gc::kMember<&Chihuahua::WriteReference>,
                            gc::Filter::While(Snapshot::kMarking | Replication::kMoving)},
        .primitive_read = {Read, if_moved},
        .primitive_write = {gc::kMember<&Chihuahua::WritePrimitive>, if_moving},
        .referent_read =
            Snapshot::ReferentBarrier<&Chihuahua::snapshot_, Read>(Replication::kMoving),
        .compare = Replication::CompareBarrier(),
    });
  }

  // As in any semispace, there must be room for a second copy of all that is live.
  size_t Reserve() const override { return std::max(replication_.reserve(), to_copy_next_.load()); }

  // Mutators run beside every phase.
  void Collect(gc::Collection& collection) override {
    snapshot_.Run(collection);
    size_t live = 0;
    collection.Phase("move", [&] {
      const std::array all = {gc::Source{&space_, /*everything=*/true}};
      const std::vector<gc::Region*> regions =
          gc::SelectRegions(heap(), collection, all, snapshot_.era(), 100);
      for (const gc::Region* region : regions) live += region->live_bytes.load();
      replication_.Begin(collection, snapshot_, regions);
      to_copy_next_.store(0);
      Move(collection);
    });
    replication_.Flip(collection, snapshot_);
    to_copy_next_.store(live);
  }

  void RefreshRoots(std::span<const gc::Slot> roots, uint64_t /*since*/) override {
    snapshot_.marking() ? snapshot_.Shade(roots) : Replication::FlipRoots(roots);
  }

 private:
  void Move(gc::Collection& collection) {
    gc::Workers& workers = heap().workers();
    std::deque<Mover> movers;
    while (movers.size() < workers.count())
      movers.emplace_back(heap(), replication_, space_, counts_, movers.size());
    const std::vector<gc::Region*>& regions = replication_.regions();
    workers.ForEach(regions.size(),
                    [&](size_t i, unsigned worker) { movers[worker].MoveRegion(*regions[i]); });
    workers.Run([&](unsigned worker) { movers[worker].EmptyBatch(); });
    for (Mover& mover : movers) mover.MoveStragglers(collection);
  }

  // The paper has a barrier only on loading references. But a reference that was loaded before its
  // object moved would then give stale fields.
  static uint64_t Read(gc::Mutator& /*mutator*/, const gc::Access& access) {
    return access.On(Replication::Current(access.object)).Perform();
  }

  // Listing 9, but by compare-and-swap: its plain store would undo a write that came in between. No
  // care is needed if the holder is moving, since either copy of the value will do in its slot.
  static uint64_t ReadReference(gc::Mutator& /*mutator*/, const gc::Access& access) {
    const gc::Access real = access.On(Replication::Current(access.object));
    const uint64_t loaded = real.Perform();
    const uint64_t current = Replication::Current(gc::Ref(loaded)).address();
    if (current == loaded) return current;
    gc::host().Step();
    gc::host().Point("healing");
    gc::Slot(real.slot).CompareExchange(gc::Ref(loaded), gc::Ref(current));
    return current;
  }

  template <typename Perform>
  uint64_t Write(const gc::Access& access, Perform perform) {
    if (!replication_.IsMoving(access.object)) return perform(access);
    const bool transactions = heap().transactions().available();
    // So that an emulator interleaves the barrier with the collector's transactions.
    if (transactions) heap().transactions().processor().Engage();
    const Writing writing(access.object, /*counted=*/transactions);
    return perform(access.On(writing.object()));
  }

  uint64_t WritePrimitive(gc::Mutator& /*mutator*/, const gc::Access& access) {
    return Write(access, [](const gc::Access& real) { return real.Perform(); });
  }

  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access) {
    if (mutator.HasFlag(Replication::kMoving))
      return Write(access, Replication::PerformReferenceWrite);
    snapshot_.BeforeWrite(mutator, access);
    return access.Perform();
  }

  gc::MovingSpace space_;
  Snapshot snapshot_;
  Replication replication_;
  MoveCounts counts_;
  std::atomic<size_t> to_copy_next_ = 0;
};

const gc::PlanRegistration<Chihuahua> kRegistration({
    .name = "chihuahua",
    .summary = "concurrent semispace, with a hardware transaction for each object",
    .concurrent = true,
    .transactions = true,
    .parallel = true,
    .header_words = 2,
    .options =
        {
            {"retries", "times that an object's transaction is retried before the fallback", 86, 0,
             100'000},
            {"handshake-bytes", "bytes that the fallback copies for one handshake", 256 * gc::kKiB,
             1},
        },
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans::chihuahua

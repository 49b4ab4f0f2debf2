// Sapphire (Hudson and Moss, 2003; with transactions, Ugawa, Ritson and Jones, 2018). Each object
// that is to move gets a replica, and a write barrier makes every write to both. So the program can
// read either, and only volatile reads have a barrier. docs/sapphire.md has the design.

#include <deque>
#include <mutex>

#include "gc/evacuate/selection.h"
#include "plans/sapphire/copier.h"

namespace kelpie::plans::sapphire {
namespace {

using gc::Probe;
using gc::Ref;
using gc::Replication;
using gc::Snapshot;

class Sapphire final : public gc::Plan {
 public:
  explicit Sapphire(gc::Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "sapphire"),
        snapshot_(heap),
        replication_(heap, space_),
        roles_(heap.arena().addresses()) {
    Route(gc::Placement::kOrdinary, space_);
    const Probe role = roles_.At(Probe::Object());
    const gc::Filter if_volatile = gc::Filter()
                                       .SkipIfZero(Probe::IsVolatile())
                                       .SkipIfZero(Probe::Flags(Replication::kMoving))
                                       .SkipIfZero(role);
    // Most stores put a marked object in an empty slot, which marking need not hear of.
    const gc::Filter if_it_matters =
        gc::Filter::While(Snapshot::kMarking | Replication::kMoving)
            .CallIfNonZero(Probe::Flags(Replication::kMoving))
            .CallIfNonZero(Probe::Held())
            .SkipIfZero(Probe::Value())
            .SkipIfNonZero(heap.arena().marks().IsMarked(Probe::Value()));
    SetBarriers({
        .reference_read = {gc::kMember<&Sapphire::ReadVolatile>, if_volatile},
        .reference_write = {gc::kMember<&Sapphire::WriteReference>, if_it_matters},
        .primitive_read = {gc::kMember<&Sapphire::ReadVolatile>, if_volatile},
        .primitive_write = {gc::kMember<&Sapphire::WritePrimitive>,
                            gc::Filter::While(Replication::kMoving).SkipIfZero(role)},
        .referent_read = Snapshot::ReferentBarrier<&Sapphire::snapshot_>(),
        .compare = Replication::CompareBarrier(),
    });
  }

  size_t Reserve() const override { return replication_.reserve(); }

  // Mutators run beside every phase.
  void Collect(gc::Collection& collection) override {
    snapshot_.Run(collection);
    collection.Phase("make replicas", [&] {
      replication_.Begin(collection, snapshot_,
                         gc::SelectRegions(heap(), collection, space_, snapshot_.era(),
                                           heap().Tuning("sparse-percent")));
      MakeReplicas();
      collection.Checkpoint();
    });
    collection.Phase("copy", [&] { Copy(); });
    heap().SetFlags(kFlipping, true);
    replication_.Flip(collection, snapshot_);
    heap().SetFlags(kFlipping, false);
    for (const gc::Region& region : heap().arena().regions()) roles_.Set(region, kAlone);
  }

  void RefreshRoots(std::span<const gc::Slot> roots, uint64_t /*since*/) override {
    snapshot_.marking() ? snapshot_.Shade(roots) : Replication::FlipRoots(roots);
  }

 private:
  // What the objects of a region are. The second word of the header leads to the other copy.
  enum Role : uint8_t { kAlone, kOriginal, kReplica };
  // Every replica is complete, so the program may be given references to them.
  static constexpr uint64_t kFlipping = Replication::kMoving << 1;

  void MakeReplicas() {
    std::deque<gc::CopyBuffer> buffers;
    while (buffers.size() < heap().workers().count()) buffers.emplace_back(space_);
    const std::vector<gc::Region*>& regions = replication_.regions();
    heap().workers().ForEach(regions.size(), [&](size_t index, unsigned worker) {
      heap().arena().marks().ForEachMarked(regions[index]->range(), [&](Ref original) {
        const Ref replica(buffers[worker].Allocate(original.size()));
        if (roles_[replica.address()] != kReplica) roles_.Set(replica.address(), kReplica);
        // The second publishes the first, and pairs with the load in Replication::Current().
        Replication::WordOf(replica).store(original.address(), std::memory_order_relaxed);
        Replication::WordOf(original).store(Replication::Forwarded(replica),
                                            std::memory_order_release);
      });
      roles_.Set(*regions[index], kOriginal);
      replication_.Copied(regions[index]->live_bytes.load(), /*concurrently=*/true);
    });
  }

  void Copy() {
    std::deque<Copier> copiers;
    while (copiers.size() < heap().workers().count())
      copiers.emplace_back(heap(), replication_, copiers.size());
    const std::vector<gc::Region*>& regions = replication_.regions();
    heap().workers().ForEach(regions.size(), [&](size_t index, unsigned worker) {
      copiers[worker].CopyRegion(*regions[index]);
      heap().driver().NoteProgress();
    });
  }

  // The other copy of an object that has two.
  static Ref TwinOf(Ref object) {
    return Ref(Replication::WordOf(object).load() & ~Replication::kForwarded);
  }

  // Whoever holds this finds the two copies the same, once they have been copied.
  std::unique_lock<gc::SpinLock> Lock(Ref object) {
    // So that an emulator interleaves the barrier with the collector's transactions.
    if (heap().transactions().available()) heap().transactions().processor().Engage();
    const size_t hash = std::min(object.address(), TwinOf(object).address()) / gc::kCacheLine;
    return std::unique_lock(locks_[hash]);
  }

  // Without this, a thread could see a write in one copy, and then tell a thread that does not.
  uint64_t ReadVolatile(gc::Mutator& /*mutator*/, const gc::Access& access) {
    const std::unique_lock held = Lock(access.object);
    return access.Perform();
  }

  // Makes the access by `perform`; and if that has stored, stores `mirrored` in the other copy.
  template <typename Perform>
  uint64_t WriteBoth(const gc::Access& access, uint64_t mirrored, Perform perform) {
    const std::unique_lock held = Lock(access.object);
    const auto [result, stored] = perform();
    gc::Access mirror = access.On(TwinOf(access.object));
    mirror.op = gc::Access::Op::kStore;
    mirror.value = mirrored;
    gc::host().StepInLock();
    gc::host().Point("mirroring", mirrored);
    if (stored) mirror.Perform();
    return result;
  }

  static bool IsSwap(const gc::Access& access) {
    return access.op == gc::Access::Op::kCompareExchange;
  }

  uint64_t WritePrimitive(gc::Mutator& /*mutator*/, const gc::Access& access) {
    return WriteBoth(access, access.value, [&] {
      const uint64_t seen = access.Perform();
      // Only the low bytes count, and the rest may be a sign.
      const bool matched = (seen ^ access.expected) << (64 - CHAR_BIT * access.width) == 0;
      return std::pair(seen, !IsSwap(access) || matched);
    });
  }

  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& given) {
    if (!mutator.HasFlag(Replication::kMoving)) {
      snapshot_.BeforeWrite(mutator, given);
      return given.Perform();
    }
    const uint8_t role = roles_[given.object.address()];
    const uint64_t translated = Replication::Current(Ref(given.value)).address();
    gc::Access access = given;
    if (role == kReplica || mutator.HasFlag(kFlipping)) access.value = translated;
    if (role == kAlone) return Replication::PerformOnEitherCopy(access);
    return WriteBoth(access, translated, [&] {
      const uint64_t seen = Replication::PerformOnEitherCopy(access);
      return std::pair(seen, !IsSwap(access) || Replication::Same(Ref(seen), Ref(access.expected)));
    });
  }

  gc::MovingSpace space_;
  Snapshot snapshot_;
  Replication replication_;
  gc::RegionTable roles_;
  gc::StripedLocks<256> locks_;
};

const gc::PlanRegistration<Sapphire> kRegistration({
    .name = "sapphire",
    .summary = "concurrent replication, with a barrier that writes to both copies",
    .concurrent = true,
    .transactions = true,
    .parallel = true,
    .header_words = 2,
    .options =
        {
            gc::SparsePercentOption(),
            {"transaction-size", "bytes of objects that one transaction copies", 2 * gc::kKiB, 1,
             gc::kRegionSize},
        },
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans::sapphire

// STM: a copy is good if the object's version is the same after it as before, and the barriers that
// keep versions also give the program strongly atomic blocks (McGachey et al., 2008). No two
// threads are stopped together, except as a last resort. docs/stm.md has the design.

#include "gc/evacuate/selection.h"
#include "plans/stm/block.h"

namespace kelpie::plans::stm {
namespace {

using gc::Probe;
using gc::Ref;
using gc::Replication;
using gc::Snapshot;

class Stm final : public gc::Plan {
 public:
  explicit Stm(gc::Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "stm"),
        snapshot_(heap),
        replication_(heap, space_),
        memory_{[this](gc::Mutator& mutator, const gc::Access& access) {
                  return PutReference(mutator, access);
                },
                heap.stats().Counter("atomic_commits"), heap.stats().Counter("atomic_rollbacks")},
        spoilt_copies_(heap.stats().Counter("spoilt_copies")),
        isolating_(heap.Tuning("always-isolate") != 0) {
    Route(gc::Placement::kOrdinary, space_);
    heap.SetFlags(kIsolating, isolating_);

    constexpr uint64_t kGuarded = kIsolating | Replication::kMoving;
    // One test of the record serves both masters (section 5). Nothing that has not been committed
    // is ever in the heap, so a read that has passed it is still right.
    const gc::Filter reads =
        gc::Filter::While(kGuarded)
            .CallIfNonZero(Probe::InAtomicBlock())
            .SkipIfZero(Replication::WordOf(Probe::Object())
                            .And(Probe::Constant(Replication::kForwarded | Record::kLocked)));
    const gc::Filter primitive_writes = gc::Filter::While(kGuarded)
                                            .CallIfNonZero(Probe::Flags(kIsolating))
                                            .SkipIfZero(replication_.IsMoving(Probe::Object()));
    SetBarriers({
        .reference_read = {Read<true>, reads},
        .reference_write = {gc::kMember<&Stm::Write<true>>,
                            gc::Filter::While(kGuarded | Snapshot::kMarking)},
        .primitive_read = {Read<false>, reads},
        .primitive_write = {gc::kMember<&Stm::Write<false>>, primitive_writes},
        .referent_read = Snapshot::ReferentBarrier<&Stm::snapshot_, Read<false>>(kGuarded),
        .compare = Replication::CompareBarrier(),
    });
  }

  size_t Reserve() const override { return replication_.reserve(); }

  // Mutators run beside every phase.
  void Collect(gc::Collection& collection) override {
    snapshot_.Run(collection);
    collection.Phase("copy", [&] {
      replication_.Begin(collection, snapshot_,
                         gc::SelectRegions(heap(), collection, space_, snapshot_.era(),
                                           heap().Tuning("sparse-percent")));
      gc::CopyBuffer to(space_);
      for (const gc::Region* region : replication_.regions()) {
        heap().arena().marks().ForEachMarked(
            region->range(), [&](Ref object) { Copy(object, Ref(to.Allocate(object.size()))); });
        replication_.Copied(region->live_bytes.load(), /*concurrently=*/true);
        heap().driver().NoteProgress();
      }
    });
    replication_.Flip(collection, snapshot_);
  }

  void RefreshRoots(std::span<const gc::Slot> roots, uint64_t /*since*/) override {
    snapshot_.marking() ? snapshot_.Shade(roots) : Replication::FlipRoots(roots);
  }

  // A program pays for isolation only from its first block on.
  std::unique_ptr<gc::AtomicBlock> BeginAtomicBlock(gc::Thread& thread) override {
    if (!isolating_.load()) {
      const gc::Suspension suspended(heap(), thread);
      heap().SetFlags(kIsolating, true);
      heap().handshake().Visit();
      isolating_.store(true);
    }
    return std::make_unique<Block>(memory_);
  }

 private:
  // Every access respects the records, as there may be a block running.
  static constexpr uint64_t kIsolating = Replication::kMoving << 1;
  // The paper retries for ever. After this many spoilt copies, ours locks the object for one more.
  static constexpr int kOptimisticCopies = 8;

  // Section 4.2.2.
  void Copy(Ref from, Ref to) {
    for (int tries = 0;; ++tries) {
      const bool locks = tries == kOptimisticCopies;
      Record record = locks ? Record::Lock(from) : Record::AwaitUnlocked(from);
      const uint64_t clean = record.bits & ~Record::kHeaderWritten;
      if (!locks && clean != record.bits && !record.TryReplace(clean)) continue;
      record.bits = locks ? record.bits | Record::kLocked : clean;

      Replication::CopyBody(to, from, from.size());
      Replication::WordOf(to).store(clean, std::memory_order_relaxed);  // Forwarding publishes it.
      gc::host().Step();
      gc::host().Point("copied", from.size());
      if (record.TryReplace(Replication::Forwarded(to))) return;
      ++spoilt_copies_;
    }
  }

  // Locks and hashes are in the header, and are no part of a block.
  static bool IsHeader(const gc::Access& access) { return access.offset() < gc::kWordSize; }
  static Block* BlockFor(const gc::Mutator& mutator, const gc::Access& access) {
    return IsHeader(access) ? nullptr : static_cast<Block*>(mutator.thread->atomic_block());
  }

  template <bool kReference>
  static uint64_t Read(gc::Mutator& mutator, const gc::Access& access) {
    if (Block* block = BlockFor(mutator, access)) return block->Perform(mutator, access);
    const uint64_t bits = access.On(Record::AwaitUnlocked(access.object).object).Perform();
    return kReference ? Replication::Current(Ref(bits)).address() : bits;
  }

  // Outside a block, a write is a transaction by itself (4.1.2).
  template <bool kReference>
  uint64_t Write(gc::Mutator& mutator, const gc::Access& access) {
    if (Block* block = BlockFor(mutator, access)) return block->Perform(mutator, access);
    const auto put = [&](const gc::Access& real) {
      return kReference ? PutReference(mutator, real) : real.Perform();
    };
    if (!mutator.HasFlag(kIsolating) && !replication_.IsMoving(access.object)) return put(access);

    const Record record = Record::Lock(access.object);
    gc::host().Step();
    const uint64_t result = put(access.On(record.object));
    IsHeader(access) ? record.Unlock(Record::kHeaderWritten)
                     : record.UnlockAfter(memory_.clock.load());
    return result;
  }

  uint64_t PutReference(gc::Mutator& mutator, const gc::Access& access) {
    if (mutator.HasFlag(Replication::kMoving)) return Replication::PerformReferenceWrite(access);
    if (mutator.HasFlag(Snapshot::kMarking)) snapshot_.BeforeWrite(mutator, access);
    return access.Perform();
  }

  gc::MovingSpace space_;
  Snapshot snapshot_;
  Replication replication_;
  Memory memory_;
  std::atomic<uint64_t>& spoilt_copies_;
  std::atomic<bool> isolating_;  // Every mutator has the flag.
};

const gc::PlanRegistration<Stm> kRegistration({
    .name = "stm",
    .summary = "concurrent copying checked by version numbers, with strongly atomic blocks",
    .concurrent = true,
    .atomic_blocks = true,
    .header_words = 2,
    .options =
        {
            gc::SparsePercentOption(),
            {"always-isolate", "keep strong atomicity on even before the first atomic block", 0, 0,
             1},
        },
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans::stm

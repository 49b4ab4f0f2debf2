// htm with a young and an old generation, which is how it runs unless --generations=1.
//
// Most collections are one YoungCycle. An old cycle first makes every object old, and so can mark
// the heap as the thesis's does. It stops for young cycles as they come due, on the same threads.
// Then it puts its sparse regions in a Backlog, and young cycles move them, a share at a time.
#pragma once

#include "plans/htm/young_cycle.h"

namespace kelpie::plans::htm {

class Generations final : public gc::Plan {
 public:
  explicit Generations(gc::Heap& heap);

  void Collect(gc::Collection& collection) override;
  void RefreshRoots(std::span<const Slot> roots, uint64_t since) override;
  void NoteNewMemory(gc::Mutator& mutator, const gc::Space& space, Range memory) override;
  size_t Reserve() const override { return reserve_; }
  size_t ReusableBytes() const override;
  bool ShouldStartCollection() override;
  double AllowedRate() override { return schedule_.AllowedRate(); }
  std::string DescribeForVerifier(Ref object) const override;

 private:
  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access);
  void WriteReferences(gc::Mutator& mutator, Ref object, Address first,
                       std::span<const Ref> values);
  bool CopyRange(gc::Mutator& mutator, const gc::RangeCopy& copy);
  uint64_t ReadReferent(gc::Mutator& mutator, const gc::Access& access);
  void Keep(gc::Mutator& mutator, Ref overwritten);
  void BeforeStores(gc::Mutator& mutator, Ref object, gc::Slots slots);

  void CollectOld(gc::Collection& collection);
  void MarkOld(gc::Collection& collection, const gc::Interlude& interlude, bool note_edges);
  // Runs a young cycle as one phase of an old one.
  void Interpose(gc::Collection& collection, size_t backlog_bytes);

  Spaces spaces_;
  Ages ages_;
  CollectionSet set_;
  Backlog backlog_;
  Remembering remembering_;
  Schedule schedule_;
  gc::Snapshot old_snapshot_;
  YoungCycle young_;
  const size_t reserve_;
  bool wants_edges_ = true;  // Whether the next old cycle is likely to find regions worth moving.
  // About how much has lately been allocated in the ordinary space, the concurrent one, and others.
  std::array<std::atomic<size_t>, 3> demand_{};
  std::atomic<uint64_t>& old_cycles_;
  std::atomic<uint64_t>& young_cycles_in_old_marking_;
};

}  // namespace kelpie::plans::htm

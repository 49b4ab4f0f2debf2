// The collector of Cai's thesis, chapters 8 and 9, which --generations=1 chooses. Read it first.
//
// A cycle marks the heap from a snapshot, chooses sparse regions, finds the slots that refer into
// them, and moves them in small batches. No pause grows with the heap or with the number of
// threads.
#pragma once

#include "gc/heap/heap.h"
#include "gc/trace/edge_map.h"
#include "gc/trace/snapshot.h"
#include "plans/htm/spaces.h"

namespace kelpie::plans::htm {

class SingleGeneration final : public gc::Plan {
 public:
  explicit SingleGeneration(gc::Heap& heap);

  void Collect(gc::Collection& collection) override;
  void RefreshRoots(std::span<const Slot> roots, uint64_t since) override;
  size_t Reserve() const override { return evacuation_.reserve(); }
  double AllowedRate() override { return heap().driver().pacer().AllowedRate(); }

 private:
  void SetBarriers();
  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access);

  void Mark(gc::Collection& collection);

  Spaces spaces_;
  gc::Snapshot snapshot_;
  gc::EdgeMap edges_;
  CollectionSet set_;
  Evacuation evacuation_;
};

}  // namespace kelpie::plans::htm

#include "gc/evacuate/compaction.h"

#include <algorithm>
#include <deque>

#include "gc/trace/heap_walk.h"

namespace kelpie::gc {

void Compaction::Evacuate(const std::vector<Region*>& regions,
                          const std::function<void(Ref)>& copied) {
  Arena& arena = heap_.arena();
  arena.contracts().RequirePause("Compaction");
  if (regions.empty()) return;
  forwardings_.resize(arena.IndexOf(std::ranges::max(regions)->begin) + 1);
  std::deque<CopyBuffer> buffers;
  while (buffers.size() < heap_.workers().count()) buffers.emplace_back(space_);

  heap_.workers().ForEach(regions.size(), [&](size_t index, unsigned worker) {
    Region& region = *regions[index];
    auto forwarding = std::make_unique<Forwarding>(region, arena.marks(), buffers[worker]);
    arena.marks().ForEachMarked(region.range(), [&](Ref object) {
      const Ref copy(forwarding->Forward(object.address()));
      CopyWords(copy.address(), object.address(), object.size());
      if (copied) copied(copy);
    });
    forwardings_[arena.IndexOf(region.begin)] = std::move(forwarding);
    heap_.stats().bytes_copied += region.live_bytes.load();
    space_.Release(region);
  });
}

// Each slot is updated exactly once, so an address in a reused region still means the old object.
inline void Compaction::Update(Slot slot) const {
  const Address address = slot.Load().address();
  // Null, and addresses outside the regions, give an index out of range.
  const size_t index = heap_.arena().IndexOf(address);
  if (index < forwardings_.size() && forwardings_[index]) {
    slot.Store(Ref(forwardings_[index]->Forward(address)));
  }
}

void Compaction::UpdateReferences(uint64_t era) {
  if (forwardings_.empty()) return;
  const auto update = [this](Slot slot) { Update(slot); };
  for (Thread* thread : heap_.stacks().threads()) thread->VisitRoots(update);

  const HeapWalk walk(heap_, {.marked_before = era,
                              .all_before = heap_.arena().era() + 1,
                              .immortal_count = heap_.immortal_space().count()});
  heap_.workers().ForEach(walk.parts(), [&](size_t part, unsigned) {
    walk.Visit(part, [&](Ref object) { ForEachSlot(object, update); });
  });
}

}  // namespace kelpie::gc

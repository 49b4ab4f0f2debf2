// Keeps track of the references that a cycle will need, and that it will not find by tracing.
//
//   The target is              The slot goes to
//   moving in this cycle       its region's remembered set (Algorithm 1)
//   young, for the next cycle  the slot log, unless the slot is as young
//   waiting to be moved        the backlog; from a barrier, by way of the slot log
//   old, during old marking    the edge map
//
// A slot that may itself move is held back until the cycle ends, and is filed at its new address.
#pragma once

#include "gc/trace/address_set.h"
#include "gc/trace/edge_map.h"
#include "gc/trace/slot_log.h"
#include "gc/trace/snapshot.h"
#include "plans/htm/backlog.h"
#include "plans/htm/collection_set.h"

namespace kelpie::plans::htm {

// The barrier's flags, beside the two of the old generation's Snapshot.
inline constexpr uint64_t kMarkingOld = gc::Snapshot::kMarking;
inline constexpr uint64_t kMarkingYoung = gc::Snapshot::kFirstFreeFlag;
inline constexpr uint64_t kGuardingYoungReferents = kMarkingYoung << 1;
inline constexpr uint64_t kNotingEdges = kMarkingYoung << 2;

class Remembering {
 public:
  Remembering(gc::Heap& heap, Ages& ages, CollectionSet& set, Backlog& backlog);

  // ---- For the write barrier. ----

  gc::Filter WriteFilter() const;
  gc::Filter FreshFilter() const;
  // The colour that the mutator gives to new memory, or Ages::kOld.
  static uint8_t NewColour(const gc::Mutator& mutator) {
    return static_cast<uint8_t>(mutator.barrier_words[kNewColourWord]);
  }
  // `target` is not null, and is about to be stored in `slot`.
  void NoteStore(gc::Mutator& mutator, Ref object, Address slot, Ref target);
  // As for gc::Barrier::copy_function.
  bool TryCopy(gc::Mutator& mutator, const gc::RangeCopy& copy);

  // ---- For the collector. ----

  uint8_t new_colour() const { return new_colour_.load(); }

  // Does what the table above says, for a slot that is not in new memory. Any worker may call it.
  void File(Address slot, Ref target);
  // Whether `object` is young and being collected, or is in a chosen region.
  bool IsCollected(Ref object) const { return (ages_[object.address()] & collected_) != 0; }

  // In a young cycle's first pause. It collects `colour`, which has been the new one.
  void BeginYoungCycle(uint8_t colour);
  // Has the workers call `visit` for the old slots that were logged before that pause.
  void DrainLog(const std::function<void(std::span<const Slot>)>& visit) { log_.Drain(visit); }
  // Once nothing more will move, and no stack is stale. It empties the collection set.
  void EndYoungCycle(gc::Collection& collection);

  // An old cycle calls these in turn. The first makes everything old, new objects too.
  void MakeEverythingOld(gc::Collection& collection);
  // In the pause of its snapshot: objects are born young again, and edges are noted.
  void BeginOldMarking();
  void ForgetEarlierSlots();
  void NoteEdge(Address slot, Ref target) { edges_.Note(slot, target); }
  // Once the backlog has its regions: stops noting edges, and gives it those that matter.
  void FillBacklog(gc::Collection& collection, const gc::Interlude& interlude);

 private:
  // Barrier words: the new colour; the same, but zero during a young cycle; and the ages that are
  // being collected, which is zero between young cycles.
  static constexpr unsigned kNewColourWord = 1;
  static constexpr unsigned kQuietColourWord = 2;
  static constexpr unsigned kCollectedWord = 3;

  void SetWords(uint8_t new_colour, uint8_t collected);
  gc::Probe AgeIsIn(const gc::Probe& object, unsigned word) const {
    return ages_.At(object).And(gc::Probe::BarrierWord(word));
  }
  // Whether `slot` may move in this cycle. If so, its region is in the collection set afterwards.
  bool MayMove(Address slot, uint8_t collected);

  gc::Heap& heap_;
  Ages& ages_;
  CollectionSet& set_;
  Backlog& backlog_;
  gc::SlotLog log_;
  gc::EdgeMap edges_;
  // To lose one of these would lose a reference, so they are in a set that cannot overflow.
  gc::AddressSet held_back_;
  std::atomic<uint8_t> new_colour_ = Ages::kOld;
  std::atomic<uint8_t> collected_ = 0;
  std::atomic<bool> noting_edges_ = false;
};

}  // namespace kelpie::plans::htm

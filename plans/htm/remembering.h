// Keeps track of the references that a cycle will need, and that it will not find by tracing.
//
//   The target is              The slot goes to
//   moving in this cycle       its region's remembered set (Algorithm 1)
//   young, for the next cycle  the slot log, unless the slot is as young
//   waiting to be moved        the backlog; from a barrier, by way of the slot log
//   old, during old marking    the edge map; likewise
//
// A slot that is itself moving is held back until the cycle ends, and is filed at its new address.
#pragma once

#include "gc/trace/address_set.h"
#include "gc/trace/deferred_slots.h"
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
  // Whether any marking that is under way needs nothing of what these slots of `object` hold.
  bool MayOverwrite(const gc::Mutator& mutator, Ref object, gc::Slots slots) const {
    return IsNew(mutator, object) ||
           (mutator.barrier_words[kTrustedLogWord] != 0 && log_.HasAll(slots));
  }
  bool IsNew(const gc::Mutator& mutator, Ref object) const {
    return (ages_[object.address()] & NewColour(mutator)) != 0;
  }
  // `target` is about to be stored in `slot`; and these slots have just been stored to.
  // `were_null` is only a hint.
  void NoteStore(gc::Mutator& mutator, Ref object, Address slot, Ref target);
  void NoteStores(gc::Mutator& mutator, Ref object, gc::Slots slots, bool were_null);

  // ---- For the collector. ----

  uint8_t new_colour() const { return new_colour_.load(); }
  // Does what the table above says, for a slot that is not in new memory. Any worker may call it,
  // except from the start of a young cycle until its regions have been sorted.
  void File(Address slot, Ref target);
  // That time's File(). It puts off those that may matter.
  void Defer(std::span<const gc::Marker::Edge> edges);

  // A young cycle calls these in turn. The first is for its pause. It collects `colour`, which has
  // been the new one.
  void BeginYoungCycle(uint8_t colour);
  // Has the workers call `visit` for the slots that were logged before that pause.
  void DrainLog(const std::function<void(std::span<const Slot>)>& visit);
  // Makes `regions` the collection set, and turns on the barrier for it, in a brief pause.
  void BeginMoving(gc::Collection& collection, const std::vector<Region*>& regions);
  // Files all that marking has put off, and all that has been stored since it began.
  void CatchUp();
  // Once nothing more will move, and no stack is stale. It empties the collection set.
  void EndYoungCycle(gc::Collection& collection);

  // An old cycle calls these in turn. The first makes everything old, new objects too.
  void MakeEverythingOld(gc::Collection& collection);
  // In the pause of its snapshot: objects are born young again, and perhaps edges are noted.
  void BeginOldMarking(bool note_edges);
  void NoteEdge(Address slot, Ref target) { edges_.Note(slot, target); }
  // Once the backlog has its regions: stops noting edges, and gives it those that matter.
  void FillBacklog(gc::Collection& collection, const gc::Interlude& interlude);

 private:
  // Barrier words: the new colour; the same, but zero while regions are moving; and one if a slot
  // that the log has need not be added again.
  static constexpr unsigned kNewColourWord = 1;
  static constexpr unsigned kQuietColourWord = 2;
  static constexpr unsigned kTrustedLogWord = 3;

  void SetColour(uint8_t colour);
  void CutLog();
  bool IsMoving(Address address) const { return (ages_[address] & Ages::kMoving) != 0; }
  // That of BeginMoving(). Before it, a target's region may have yet to be given its age.
  static bool IsPastPause(const gc::Mutator& mutator) {
    return mutator.barrier_words[kQuietColourWord] == 0;
  }
  void SearchNewMemory(Range memory);

  gc::Heap& heap_;
  Ages& ages_;
  CollectionSet& set_;
  Backlog& backlog_;
  gc::SlotLog log_;
  gc::EdgeMap edges_;
  gc::DeferredSlots deferred_;
  // To lose one of these would lose a reference, so they are in a set that cannot overflow.
  gc::AddressSet held_back_;
  std::span<const Range> unwatched_;  // What was allocated before BeginMoving(), in this cycle.
  std::atomic<uint8_t> new_colour_ = Ages::kOld;
  std::atomic<bool> noting_edges_ = false;
};

}  // namespace kelpie::plans::htm

// Coalescing, deferred reference counts. An object's count is of the references to it, from the
// heap and the stacks, as of the last pause. An object that has a count is *mature*, and is marked
// in the arena. A young one has neither, and dies unnoticed unless a pause finds a reference to it.
#pragma once

#include <vector>

#include "gc/space/line_space.h"
#include "gc/trace/slot_set.h"
#include "gc/trace/trace.h"
#include "plans/lxr/decrements.h"

namespace kelpie::plans::lxr {

class Counts {
 public:
  Counts(gc::Heap& heap, gc::LineSpace& space);

  // ---- The write barrier. It logs a mature object's slot the first time that it is written. ----

  gc::Filter WriteFilter() const;
  bool IsUnlogged(gc::Slot slot) const { return unlogged_.Load(slot.address()) != 0; }
  bool AreLogged(gc::Slots slots) const { return unlogged_.IsZero(slots.range()); }
  void BeforeWrite(const gc::Mutator& mutator, gc::Slot slot);

  // ---- In a pause. ----

  // Counts the references in the stacks, in logged slots, and in each young object that those lead
  // to, which it copies if there is room. Then it frees what is not marked. If `also` is given, it
  // marks there each object that it makes mature. It calls `lost` for what has been overwritten, or
  // was on a stack at the last pause, a few objects at a time.
  void Increment(gc::Collection& collection, gc::MarkBitmap* also,
                 const std::function<void(std::span<const gc::Ref>)>& lost);
  // Forgets every count. Once the marks are clear too, Increment() will make them all afresh.
  void Reset();

  // What the stacks referred to at the last Increment().
  std::span<const gc::Ref> roots() const { return roots_; }

  // ---- Beside mutators. ----

  // Stops counting the references that had been lost by the last pause, and drops each object whose
  // count then falls to zero.
  void Decrement();
  // Drops each mature object that is not marked in `live`, whatever its count, and then clears
  // those marks.
  void DropAllBut(gc::MarkBitmap& live);

 private:
  struct Counting;

  // Most counts are small, so there are two bits for each. One that reaches this stays there.
  static constexpr uint64_t kStuck = gc::SideMetadata<2>::kMax;

  static gc::Range SlotsOf(gc::Ref object);
  // Calls `lose(Ref)` for each reference that the object holds.
  template <typename Lose>
  void Drop(gc::Ref object, Lose lose);

  gc::Heap& heap_;
  gc::LineSpace& space_;
  gc::SideMetadata<2> counts_;
  gc::SideMetadata<1> unlogged_;  // For each slot: the next store to it must be logged.
  gc::SlotSet written_;           // The log: slots that have been written since the last pause,
  Decrements overwritten_;        // and what they held then.
  std::vector<gc::Ref> roots_;
  Decrements decrements_;
  size_t immortals_counted_ = 0;
  std::atomic<uint64_t>& freed_by_counts_;
  std::atomic<uint64_t>& freed_by_marking_;
};

}  // namespace kelpie::plans::lxr

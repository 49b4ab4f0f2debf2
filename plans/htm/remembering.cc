#include "plans/htm/remembering.h"

#include <array>

namespace kelpie::plans::htm {

using gc::Probe;

Remembering::Remembering(gc::Heap& heap, Ages& ages, CollectionSet& set, Backlog& backlog)
    : heap_(heap),
      ages_(ages),
      set_(set),
      backlog_(backlog),
      log_(heap),
      edges_(heap),
      deferred_(heap, heap.arena().max_bytes() / Allowance::kShare),
      held_back_(heap.arena().addresses()) {
  SetColour(Ages::kColours[0]);
  heap_.SetBarrierWord(kTrustedLogWord, 1);
}

// A mutator copies these words one at a time, between two of its barriers. If that is beside this
// call, it may have one old and one new until the next checkpoint. No such mixture does harm:
// - A cycle begins in a pause, and no mutator copies the words until that has set them both.
// - When a young cycle ends, the new colour stays, and nothing is moving.
// - When everything is made old, a colour in either word only skips logging, and the old cycle
//   forgets the log. What is given the colour late is taken with the rest.
void Remembering::SetColour(uint8_t colour) {
  new_colour_.store(colour);
  heap_.SetBarrierWord(kNewColourWord, colour);
  heap_.SetBarrierWord(kQuietColourWord, colour);
}

// The tests are made in order, and the first that decides ends the filter. So each may assume that
// those above it have failed, and the commonest come first. An age is a set of bits (see ages.h),
// in which old is zero. Null counts as old. No part of a sum is negative, so it tests both at once.
gc::Filter Remembering::WriteFilter() const {
  const Probe object = ages_.At(Probe::Object());
  const Probe value = ages_.At(Probe::Value());
  const Probe marking = Probe::BarrierWord(gc::kFlagsWord);
  const Probe moving = Probe::Constant(Ages::kMoving);
  return gc::Filter()
      // The object is newer than any snapshot, and the next young cycle will trace it. Most stores
      // end here.
      .SkipIfNonZero(object.And(Probe::BarrierWord(kQuietColourWord)))
      // An old value will not move, and with no marking, nobody needs what is overwritten.
      .SkipIfZero(value.Plus(marking))
      // The slot must be remembered, whatever holds it.
      .CallIfNonZero(value.And(moving))
      // As the first, while regions are moving.
      .SkipIfNonZero(object.And(Probe::BarrierWord(kNewColourWord)))
      // The collector will look at the slot anyway. If a marking is under way, the slot has been
      // logged since that began, and so what it held then has been kept.
      .SkipIfNonZero(log_.Has(Probe::SlotAddress()).And(Probe::BarrierWord(kTrustedLogWord)))
      // The slot's address is not yet final, or a marking must see what is overwritten.
      .CallIfNonZero(object.And(moving).Plus(marking))
      // What is left is a value that a later cycle may move. That needs no call.
      .OtherwiseLog();
}

// A fresh object has the new colour, so all that matters is whether the value is moving.
gc::Filter Remembering::FreshFilter() const {
  return gc::Filter()
      .SkipIfNonZero(Probe::BarrierWord(kQuietColourWord))
      .SkipIfZero(Probe::Value())
      .SkipIfZero(ages_.At(Probe::Value()).And(Probe::Constant(Ages::kMoving)));
}

// There is no yieldpoint between this and the store, so no pause or transaction can part them.
void Remembering::NoteStore(gc::Mutator& mutator, Ref object, Address slot, Ref target) {
  if (target && IsMoving(target.address())) return set_.Remember(object, slot, target);
  if (IsNew(mutator, object)) return;
  IsPastPause(mutator) && IsMoving(slot) ? void(held_back_.Add(slot)) : log_.Add(mutator, slot);
}

// Only while regions are moving does any one value matter. Otherwise the next cycle looks at them
// all, once, however often they have been copied.
void Remembering::NoteStores(gc::Mutator& mutator, Ref object, gc::Slots slots, bool were_null) {
  if (NewColour(mutator) == Ages::kOld) return;
  if (IsPastPause(mutator)) {
    for (size_t i = 0; i < slots.size(); ++i) {
      const Ref target = slots[i].Load();
      if (!IsMoving(target.address()) || !target) continue;
      were_null ? set_.RememberFirst(object, slots[i].address(), target)
                : set_.Remember(object, slots[i].address(), target);
    }
  }
  if (IsNew(mutator, object)) return;
  IsPastPause(mutator) && IsMoving(object.address()) ? held_back_.AddAll(slots)
                                                     : log_.AddAll(mutator, slots);
}

void Remembering::File(Address slot, Ref target) {
  if (!target) return;
  const uint8_t age = ages_[target.address()];
  if ((age & Ages::kMoving) != 0) return set_.RememberFound(slot, target);
  if (age == Ages::kOld && !noting_edges_) return;
  if (IsMoving(slot)) {
    held_back_.Add(slot);
  } else if (age == Ages::kOld) {
    edges_.Note(slot, target);
  } else if (age == Ages::kWaiting) {
    backlog_.Add(slot, target);
  } else {
    log_.Add(slot);
  }
}

void Remembering::Defer(std::span<const gc::Marker::Edge> edges) {
  if (noting_edges_) return deferred_.Add(edges);
  std::array<gc::Marker::Edge, 128> kept;
  size_t count = 0;
  for (const gc::Marker::Edge edge : edges) {
    kept[count] = edge;
    // With no branch, which could not be predicted.
    count += ages_[edge.target.address()] != Ages::kOld ? 1 : 0;
    if (count == kept.size()) deferred_.Add({kept.data(), std::exchange(count, 0)});
  }
  deferred_.Add({kept.data(), count});
}

void Remembering::CutLog() {
  heap_.SetBarrierWord(kTrustedLogWord, 0);
  log_.Cut();
}

void Remembering::BeginYoungCycle(uint8_t colour) {
  SetColour(Ages::OtherColour(colour));
  CutLog();
}

void Remembering::DrainLog(const std::function<void(std::span<const Slot>)>& visit) {
  log_.Drain(visit);
  heap_.SetBarrierWord(kTrustedLogWord, 1);
  heap_.handshake().Prompt();
}

void Remembering::BeginMoving(gc::Collection& collection, const std::vector<Region*>& regions) {
  if (regions.empty()) return;
  set_.Assign(regions);
  for (const Region* region : regions)
    ages_.Set(region->range(), ages_[region->begin] | Ages::kMoving);
  const uint64_t epoch = heap_.stacks().epoch() + 1;
  const auto note_new_memory = [this] {
    unwatched_ = ages_.Of(new_colour());
    return true;
  };
  collection.PauseBriefly({note_new_memory, [&] {
                             heap_.stacks().Invalidate(epoch);
                             heap_.SetBarrierWord(kQuietColourWord, 0);
                             for (const gc::Placement placement :
                                  {gc::Placement::kOrdinary, gc::Placement::kConcurrent})
                               heap_.AbandonBuffers(*heap_.plan().SpaceFor(placement));
                             CutLog();
                           }});
}

void Remembering::CatchUp() {
  if (!set_.regions().empty()) {
    DrainLog([this](std::span<const Slot> slots) {
      for (const Slot slot : slots) File(slot.address(), slot.Load());
    });
    heap_.workers().ForEachOf(std::exchange(unwatched_, {}),
                              [this](Range memory) { SearchNewMemory(memory); });
  }
  deferred_.Drain([this](gc::Marker::Edge edge) { File(edge.slot, edge.target); });
}

// Stores to new objects are the commonest, and most of them have no bearing on what moves. So the
// barrier leaves them out during marking, and this reads those objects once instead.
void Remembering::SearchNewMemory(Range memory) {
  const bool is_large = !heap_.arena().InRegions(memory.begin);
  for (Ref object(memory.begin); object.address() < memory.end && object.header() != 0;) {
    gc::ForEachSlot(object, [this](Slot slot) {
      if (const Ref target = slot.Load(); IsMoving(target.address()))
        set_.RememberFound(slot.address(), target);
    });
    if (is_large) return;
    object = Ref(object.address() + object.size());
  }
}

void Remembering::EndYoungCycle(gc::Collection& collection) {
  if (set_.regions().empty()) return;
  SetColour(new_colour());
  collection.Checkpoint();
  const auto file = [this](Address before) {
    const Slot slot(set_.Locate(Entry(before, {}, /*may_move=*/true)));
    File(slot.address(), slot.Load());
  };
  heap_.workers().Run([&](unsigned) {
    while (held_back_.TakeSome(file)) gc::host().Step();
  });
  held_back_.Trim();
  set_.Clear();
}

// References to young objects go unlogged meanwhile, which is why no young cycle may come next. No
// slot may stay in the log, since the old cycle may free it.
void Remembering::MakeEverythingOld(gc::Collection& collection) {
  const uint8_t colour = new_colour();
  SetColour(Ages::kOld);
  collection.Checkpoint();
  for (const Range memory : ages_.TakeAll(colour)) ages_.Set(memory, Ages::kOld);
  collection.Checkpoint();
  log_.Forget();
}

void Remembering::BeginOldMarking(bool note_edges) {
  SetColour(Ages::kColours[0]);
  heap_.SetFlags(kNotingEdges, noting_edges_ = note_edges);
  heap_.AbandonSlotBuffers();
}

void Remembering::FillBacklog(gc::Collection& collection, const gc::Interlude& interlude) {
  if (!noting_edges_) return;
  // A barrier that has seen this flag go off has also seen which regions are waiting.
  heap_.SetFlags(kNotingEdges, noting_edges_ = false);
  collection.Checkpoint();
  const auto file = [this](Slot slot) {
    const Ref target = slot.Load();
    if (target && ages_[target.address()] == Ages::kWaiting) backlog_.Add(slot.address(), target);
  };
  edges_.Drain(file, interlude);
}

}  // namespace kelpie::plans::htm

#include "plans/htm/remembering.h"

namespace kelpie::plans::htm {

using gc::Probe;

Remembering::Remembering(gc::Heap& heap, Ages& ages, CollectionSet& set, Backlog& backlog)
    : heap_(heap),
      ages_(ages),
      set_(set),
      backlog_(backlog),
      log_(heap),
      edges_(heap),
      held_back_(heap.arena().addresses()) {
  SetWords(Ages::kColours[0], 0);
}

// A mutator copies these words one at a time, between two of its barriers. If that is beside this
// call, it may have some old and some new until the next checkpoint. No such mixture does harm:
// - A cycle begins in a pause, and no mutator copies the words until that has set them all.
// - When a young cycle ends, the new colour stays. Nothing has a collected age any more, so either
//   value of that word decides alike; and then the quiet colour only skips what the new one would.
// - When everything is made old, nothing is being collected. A colour in either word only skips
//   logging, and the old cycle forgets the log. What is given the colour late is taken with the
//   rest.
void Remembering::SetWords(uint8_t new_colour, uint8_t collected) {
  new_colour_.store(new_colour);
  collected_ = collected;
  heap_.SetBarrierWord(kNewColourWord, new_colour);
  heap_.SetBarrierWord(kQuietColourWord, collected == 0 ? new_colour : 0);
  heap_.SetBarrierWord(kCollectedWord, collected);
}

// The tests are made in order, and the first that decides ends the filter. So each may assume that
// those above it have failed, and the commonest come first. An age is a set of bits (see ages.h),
// in which old is zero; each barrier word is a set of ages too.
gc::Filter Remembering::WriteFilter() const {
  const Probe object = Probe::Object();
  const Probe value = Probe::Value();
  // Neither part is negative, so one addition tests both. Null counts as old.
  const Probe value_is_not_old_or_marking_is_on =
      ages_.At(value).Plus(Probe::BarrierWord(gc::kFlagsWord));
  return gc::Filter()
      // The object is young, and no young cycle is on: the next one will trace it. Most stores end
      // here.
      .SkipIfNonZero(AgeIsIn(object, kQuietColourWord))
      // An old value will not move, and with no marking, nobody needs what is overwritten.
      .SkipIfZero(value_is_not_old_or_marking_is_on)
      // The value may move in this cycle, so the slot must be remembered, whatever holds it.
      .CallIfNonZero(AgeIsIn(value, kCollectedWord))
      // The object is newer than any snapshot, and the next young cycle will trace it.
      .SkipIfNonZero(AgeIsIn(object, kNewColourWord))
      // A marking is under way, which must see the value that is overwritten.
      .CallIfNonZero(Probe::Flags(kMarkingYoung | kNotingEdges))
      .SkipIfZero(value)
      // The object may move in this cycle, so the slot's address is not yet final.
      .CallIfNonZero(AgeIsIn(object, kCollectedWord))
      // What is left is an old object, and a value that a later cycle will move. That needs no
      // call.
      .OtherwiseLog();
}

// A fresh object has the new colour, so all that matters is whether the value may move.
gc::Filter Remembering::FreshFilter() const {
  return gc::Filter()
      .SkipIfZero(Probe::BarrierWord(kCollectedWord))
      .SkipIfZero(Probe::Value())
      .SkipIfZero(AgeIsIn(Probe::Value(), kCollectedWord));
}

bool Remembering::MayMove(Address slot, uint8_t collected) {
  const bool moves = heap_.arena().InRegions(slot) && (ages_[slot] & collected) != 0;
  if (moves) set_.Include(slot);
  return moves;
}

// There is no yieldpoint between this and the store, so no pause or transaction can part them.
void Remembering::NoteStore(gc::Mutator& mutator, Ref object, Address slot, Ref target) {
  const auto collected = static_cast<uint8_t>(mutator.barrier_words[kCollectedWord]);
  const uint8_t age = ages_[target.address()];
  if ((age & collected) != 0) {
    if (!heap_.arena().InRegions(target.address())) return;
    MayMove(slot, collected);
    set_.Include(target.address());
    return set_.Remember(object, slot, target);
  }
  if ((ages_[object.address()] & NewColour(mutator)) != 0) return;
  if (age == Ages::kOld && !mutator.HasFlag(kNotingEdges)) return;
  if (MayMove(slot, collected)) {
    held_back_.Add(slot);
  } else if (age == Ages::kOld) {
    edges_.Note(slot, target);
  } else {
    log_.Add(mutator, slot);
  }
}

// Between cycles no value matters yet, so the next cycle can look at them all, once.
bool Remembering::TryCopy(gc::Mutator& mutator, const gc::RangeCopy& copy) {
  if ((mutator.barrier_words[gc::kFlagsWord] | mutator.barrier_words[kCollectedWord]) != 0)
    return false;
  copy.Perform();
  log_.AddAll(mutator, copy.to);
  return true;
}

void Remembering::File(Address slot, Ref target) {
  if (!target) return;
  const uint8_t age = ages_[target.address()];
  if ((age & collected_) != 0) {
    if (!heap_.arena().InRegions(target.address())) return;
    MayMove(slot, collected_);
    set_.Include(target.address());
    return set_.RememberFound(slot, target);
  }
  if (age == Ages::kOld && !noting_edges_) return;
  if (MayMove(slot, collected_)) {
    held_back_.Add(slot);
  } else if (age == Ages::kOld) {
    edges_.Note(slot, target);
  } else if (age == Ages::kWaiting) {
    backlog_.Add(slot, target);
  } else {
    log_.Add(slot);
  }
}

void Remembering::BeginYoungCycle(uint8_t colour) {
  SetWords(Ages::OtherColour(colour), colour | Ages::kChosen);
  log_.Cut();
}

void Remembering::EndYoungCycle(gc::Collection& collection) {
  SetWords(new_colour(), 0);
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

// References to young objects go unlogged meanwhile, which is why no young cycle may come next.
void Remembering::MakeEverythingOld(gc::Collection& collection) {
  const uint8_t colour = new_colour();
  SetWords(Ages::kOld, 0);
  collection.Checkpoint();
  for (const Address start : ages_.TakeAll(colour)) ages_.Set(start, Ages::kOld);
}

void Remembering::BeginOldMarking() {
  SetWords(Ages::kColours[0], 0);
  heap_.SetFlags(kNotingEdges, noting_edges_ = true);
  log_.Cut();
}

// A slot that holds a young object now has been written since the snapshot, and so will be marked.
// No other may stay in the log, since the old cycle may free it.
void Remembering::ForgetEarlierSlots() {
  log_.Drain([this](std::span<const Slot> slots) {
    for (const Slot slot : slots) {
      const Ref target = slot.Load();
      if (target && ages_[target.address()] != Ages::kOld) log_.Add(slot.address());
    }
  });
}

void Remembering::FillBacklog(gc::Collection& collection, const gc::Interlude& interlude) {
  // A barrier that has seen this flag go off has also seen which regions are waiting. And after the
  // checkpoint no new memory is being born marked.
  heap_.SetFlags(kNotingEdges, noting_edges_ = false);
  collection.Checkpoint();
  const auto file = [this](Slot slot) {
    const Ref target = slot.Load();
    if (target && ages_[target.address()] == Ages::kWaiting) backlog_.Add(slot.address(), target);
  };
  edges_.Drain(file, interlude);
}

}  // namespace kelpie::plans::htm

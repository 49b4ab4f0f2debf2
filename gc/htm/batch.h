// A batch is a set of objects that move at one instant. Most of the work is done beforehand, beside
// the program. The rest is *publishing*, which a transaction or a pause makes atomic.
#pragma once

#include <vector>

#include "gc/htm/collection_set.h"

namespace kelpie::gc::htm {

class Batch {
 public:
  // Some consecutive cards of one region, starting where its last piece ended.
  struct Piece {
    FromRegion* from;
    size_t first_card;
    size_t end_card;
    Range objects;       // Holds the piece's objects, whole, and no other live one.
    size_t logged_seen;  // How much of the barrier's log has been taken already.
    Address base = 0;    // The region's first address.
  };

  // Unless it `repairs`, an optimistic copy is of no use once any of its objects has been written.
  Batch(Heap& heap, CollectionSet& set, bool repairs);

  static constexpr size_t kMaxPieces = 255;
  // Entries that may be logged for its regions between Add() and publishing.
  static constexpr size_t kMaxLateEntries = 256;

  // The following run beside mutators, in this order. Each piece is of a different region.
  void Clear();
  void Add(FromRegion& from, size_t end_card);
  // Works out where the remembered slots are. No other batch may be published from here on.
  // Publishing will take up to `late_slots` more, that have been logged since Add().
  void Seal(size_t late_slots = kMaxLateEntries);

  // Optimistic copying (8.6): copies the objects to a shadow, and from there to their new places.
  // Without this, Publish() does the copying. It may come before Seal().
  void CopyOptimistically();
  // Forgets that copy, so that Publish() makes its own.
  void DiscardCopy() { copied_ = false; }
  bool copied() const { return copied_; }

  // Cache warm-up (8.7): reads all that Publish() will, and makes the repairs that are due so far.
  void WarmUp();
  // Takes any page faults that updating the slots would. Once is enough.
  void TouchSlots() const;

  // Algorithm 2, with no mutator able to run unaware: in a pause or a transaction. Returns false,
  // having changed nothing, if a remembered set has overflowed, or if a repair is needed and it
  // makes none; or if so much has been logged since Add() that the batch should be weighed again.
  bool Publish();

  // The same in two halves, as a BriefPause's job. Only the second can be seen by mutators.
  bool Prepare();
  void Commit() const;

  // The same with the fewest writes, for a transaction. Plan() comes before it, and may be
  // repeated. Conclude() must come after the last try, and before any other publishing.
  void Plan();
  void Replan();  // Quick, if no slot has been written since.
  bool PublishAsPlanned();
  void Conclude(bool committed) const;

  // Under --verify, checks after publishing that no write has been lost, however the copy was
  // made. `how` is what published it.
  void Verify(const char* how) const;

  // Whether a mutator is in the middle of logging a slot.
  bool IsBeingLogged() const;

  const std::vector<Piece>& pieces() const { return pieces_; }
  size_t bytes() const { return words_ * kWordSize; }
  size_t slot_count() const { return sealed_slots_; }
  size_t late_slot_count() const { return slots_.size() - sealed_slots_; }
  size_t object_count() const { return objects_; }

 private:
  // Live objects that are neighbours both before and after the move.
  struct Run {
    Address from;
    Address to;
    size_t words;
    size_t first_word;  // In the shadow.
  };
  // A word of an original that is not as the shadow has it.
  struct Change {
    uint32_t run;
    uint32_t word;
  };

  // Null unless `address` is in one of the batch's objects.
  const Piece* PieceOf(Address address) const;
  // Where `address` will be after publishing.
  Address Translate(Address address) const;
  void TranslateCopies(bool note_references);
  bool Repair();
  template <typename Visitor>
  void ForEachChange(Visitor visit) const;
  Address UpdateShadow(Change change);  // Returns the word.
  void Mend(Change change);
  Address AnyChange() const;  // Or zero.
  // `kShared` says whether other threads may be committing too.
  template <bool kShared>
  void UpdateSlots(size_t first) const;
  bool SlotsAreAsPlanned() const;
  // If `for_good`, a later call need not look at the same entries.
  bool TakeLateSlots(bool for_good);
  void RecordMove() const;

  Heap& heap_;
  CollectionSet& set_;
  const bool repairs_;
  std::vector<Piece> pieces_;
  RegionTable piece_numbers_;  // From one.
  std::vector<Run> runs_;
  std::vector<Entry> entries_;
  std::vector<Address> slots_;  // Slots outside the batch that may refer into it.
  size_t sealed_slots_ = 0;     // The rest of slots_ has been logged since.
  size_t kept_slots_ = 0;       // Those, and the ones taken for good.
  size_t most_slots_ = 0;
  std::vector<Address> planned_for_;  // What the first of slots_ held at Plan().
  std::vector<std::pair<Slot, Ref>> updates_;
  uint64_t next_epoch_ = 0;
  size_t words_ = 0;
  size_t objects_ = 0;
  bool copied_ = false;
  Address unrepaired_ = 0;             // Under --verify: AnyChange(), as of Prepare().
  std::vector<Address> shadow_;        // The runs, end to end, as they were when copied.
  std::vector<uint8_t> is_reference_;  // For each word of the shadow.
};

}  // namespace kelpie::gc::htm

// The objects of one batch: where each is, and where it is going.
#pragma once

#include <vector>

#include "plans/htm/collection_set.h"

namespace kelpie::plans::htm {

// A transaction may read far more than the first-level cache holds, but aborts if that pushes out a
// line that it has written. Its calls have written to the stack, so it keeps using those lines.
[[gnu::always_inline]] inline void KeepStackInCache() {
  asm volatile(
      ".irp line, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11\n cmpb $0, 64 * \\line(%%rsp)\n .endr"
      :
      :
      : "cc");
}

class Contents {
 public:
  // Some consecutive cards of one region, starting where its last piece ended.
  struct Piece {
    FromRegion* from;
    size_t first_card;
    size_t end_card;
    Range objects;       // Holds the piece's objects, whole, and no other live one.
    size_t logged_seen;  // How much of the barrier's log has been taken already.
    Address base = 0;    // The region's first address.

    bool Covers(Entry entry) const { return entry.card() >= first_card && entry.card() < end_card; }
  };

  // Live objects that are neighbours both before and after the move.
  struct Run {
    Address from;
    Address to;
    size_t words;
    size_t first_word;  // In the shadow.
  };

  static constexpr size_t kMaxPieces = 255;

  explicit Contents(gc::Heap& heap);

  // Both run beside mutators. Each piece is of a different region.
  void Clear();
  void Add(FromRegion& from, size_t end_card);

  // Null unless `address` is in one of the objects.
  const Piece* PieceOf(Address address) const {
    const uint8_t number = piece_numbers_[address];
    if (number == 0 || !pieces_[number - 1].objects.Contains(address)) return nullptr;
    return &pieces_[number - 1];
  }
  // Where `address` will be after publishing.
  Address Translate(Address address) const {
    const Piece* piece = PieceOf(address);
    return piece != nullptr ? piece->from->forwarding->Forward(address) : address;
  }

  std::vector<Piece>& pieces() { return pieces_; }
  const std::vector<Piece>& pieces() const { return pieces_; }
  const std::vector<Run>& runs() const { return runs_; }
  // What had been remembered of the objects when they were added.
  const std::vector<Entry>& entries() const { return entries_; }
  size_t words() const { return words_; }
  size_t bytes() const { return words_ * kWordSize; }
  size_t object_count() const { return objects_; }

 private:
  const gc::MarkBitmap& marks_;
  std::vector<Piece> pieces_;
  gc::RegionTable piece_numbers_;  // From one.
  std::vector<Run> runs_;
  std::vector<Entry> entries_;
  size_t words_ = 0;
  size_t objects_ = 0;
};

}  // namespace kelpie::plans::htm

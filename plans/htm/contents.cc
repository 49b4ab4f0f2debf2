#include "plans/htm/contents.h"

namespace kelpie::plans::htm {

Contents::Contents(gc::Heap& heap)
    : marks_(heap.arena().marks()), piece_numbers_(heap.arena().addresses()) {
  if (heap.protocol().enabled()) piece_numbers_.Pretouch();
}

void Contents::Clear() {
  for (const Piece& piece : pieces_) piece_numbers_.Set(piece.base, 0);
  pieces_.clear();
  entries_.clear();
  runs_.clear();
  words_ = objects_ = 0;
}

void Contents::Add(FromRegion& from, size_t end_card) {
  const Address base = from.region.begin;
  Piece piece = {&from, from.cards_moved, end_card, {from.moved_below, from.moved_below}, 0, base};
  const Range cards = {base + piece.first_card * kCardSize, base + end_card * kCardSize};
  marks_.ForEachMarked(cards, [&](Ref object) {
    const Run run = {object.address(), from.forwarding->Forward(object.address()),
                     object.size() / kWordSize, words_};
    words_ += run.words;
    ++objects_;
    piece.objects.end = run.from + run.words * kWordSize;
    Run* last = runs_.empty() ? nullptr : &runs_.back();
    if (last != nullptr && last->from + last->words * kWordSize == run.from &&
        last->to + last->words * kWordSize == run.to) {
      last->words += run.words;
    } else {
      runs_.push_back(run);
    }
  });

  const auto take = [&](std::span<const Entry> entries) {
    for (const Entry entry : entries) {
      if (piece.Covers(entry)) entries_.push_back(entry);
    }
  };
  take(from.remembered.found());
  const std::span<const Entry> logged = from.remembered.LoggedSoFar();
  take(logged);
  piece.logged_seen = logged.size();
  pieces_.push_back(piece);
  piece_numbers_.Set(base, static_cast<uint8_t>(pieces_.size()));
}

}  // namespace kelpie::plans::htm

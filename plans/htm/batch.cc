#include "plans/htm/batch.h"

namespace kelpie::plans::htm {

void Batch::Clear() {
  contents_.Clear();
  shadow_.Discard();
}

void Batch::Seal(size_t late_slots) {
  slots_.Locate(late_slots);
  shadow_.Seal();
  next_epoch_ = stacks_.epoch() + 1;
}

void Batch::WarmUp() {
  slots_.WarmUp();
  shadow_.WarmUp();
}

// What writes the least comes first.
bool Batch::Prepare() { return slots_.TakeLate(/*for_good=*/false) && shadow_.Complete(); }

void Batch::Commit() const {
  slots_.UpdateShared();
  gc::host().Step();
  RecordMove();
}

void Batch::Plan() {
  for (const Contents::Piece& piece : contents_.pieces())
    piece.from->forecast.store({next_epoch_, piece.objects.end - piece.base});
  slots_.Plan();
}

bool Batch::PublishAsPlanned() {
  const bool as_planned = slots_.AreAsPlanned();
  if (!Prepare()) return false;
  slots_.Update(as_planned);
  stacks_.Invalidate(next_epoch_);
  return true;
}

// Released for FixRoots(), which reads these in a thread that has seen the new epoch.
void Batch::RecordMove() const {
  for (const Contents::Piece& piece : contents_.pieces()) {
    piece.from->cards_moved.store(piece.end_card, std::memory_order_release);
    piece.from->moved_below.store(piece.objects.end, std::memory_order_release);
    if (piece.end_card == kCardsPerRegion)
      piece.from->emptied_at.store(next_epoch_, std::memory_order_release);
  }
  stacks_.Invalidate(next_epoch_);
}

void Batch::Conclude(bool committed) const {
  gc::host().Step();
  if (committed) {
    gc::host().Point("batch-committed");
    RecordMove();
  }
  for (const Contents::Piece& piece : contents_.pieces()) piece.from->forecast.store({});
}

}  // namespace kelpie::plans::htm

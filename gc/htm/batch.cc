#include "gc/htm/batch.h"

#include <algorithm>
#include <cstring>

namespace kelpie::gc::htm {
namespace {

bool Covers(const Batch::Piece& piece, Entry entry) {
  return entry.card() >= piece.first_card && entry.card() < piece.end_card;
}

}  // namespace

Batch::Batch(Heap& heap, CollectionSet& set, bool repairs)
    : heap_(heap), set_(set), repairs_(repairs), piece_numbers_(heap.arena().addresses()) {
  if (heap.protocol().enabled()) piece_numbers_.Pretouch();
}

void Batch::Clear() {
  for (const Piece& piece : pieces_) piece_numbers_.Set(piece.base, 0);
  pieces_.clear();
  entries_.clear();
  runs_.clear();
  slots_.clear();
  sealed_slots_ = 0;
  words_ = objects_ = 0;
  copied_ = false;
}

void Batch::Add(FromRegion& from, size_t end_card) {
  const Address base = from.region.begin;
  Piece piece = {&from, from.cards_moved, end_card, {from.moved_below, from.moved_below}, 0, base};
  const Range cards = {base + piece.first_card * kCardSize, base + end_card * kCardSize};
  heap_.arena().marks().ForEachMarked(cards, [&](Ref object) {
    const Run run = {object.address(), from.forwarding->Forward(object.address()),
                     object.size() / kWordSize};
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
      if (Covers(piece, entry)) entries_.push_back(entry);
    }
  };
  take(from.remembered.found());
  const std::span<const Entry> logged = from.remembered.LoggedSoFar();
  take(logged);
  piece.logged_seen = logged.size();
  pieces_.push_back(piece);
  piece_numbers_.Set(base, static_cast<uint8_t>(pieces_.size()));
}

inline const Batch::Piece* Batch::PieceOf(Address address) const {
  const uint8_t number = piece_numbers_[address];
  if (number == 0 || !pieces_[number - 1].objects.Contains(address)) return nullptr;
  return &pieces_[number - 1];
}

inline Address Batch::Translate(Address address) const {
  const Piece* piece = PieceOf(address);
  return piece != nullptr ? piece->from->forwarding->Forward(address) : address;
}

void Batch::Seal(size_t late_slots) {
  for (const Entry entry : entries_) {
    // Those inside the batch are translated in the copies, which is where they will be.
    if (const Address slot = set_.Locate(entry); PieceOf(slot) == nullptr) slots_.push_back(slot);
  }
  sealed_slots_ = slots_.size();
  most_slots_ = sealed_slots_ + std::min(late_slots, kMaxLateEntries);
  // Room for those, with its page faults taken.
  slots_.resize(most_slots_);
  slots_.resize(sealed_slots_);
  next_epoch_ = heap_.stacks().epoch() + 1;
}

void Batch::CopyOptimistically() {
  shadow_.resize(words_);
  is_reference_.assign(words_, 0);
  Address* shadow = shadow_.data();
  for (const Run& run : runs_) {
    CopyWords(AddressOf(shadow), run.from, run.words * kWordSize);
    std::memcpy(At<void>(run.to), shadow, run.words * kWordSize);
    shadow += run.words;
  }
  TranslateCopies(/*note_references=*/true);
  copied_ = true;
}

void Batch::TranslateCopies(bool note_references) {
  size_t first_word = 0;
  for (const Run& run : runs_) {
    for (Address next = run.to; next < run.to + run.words * kWordSize; next += Ref(next).size()) {
      ForEachSlot(Ref(next), [&](Slot slot) {
        if (note_references) is_reference_[first_word + (slot.address() - run.to) / kWordSize] = 1;
        slot.Store(Ref(Translate(slot.Load().address())));
      });
    }
    first_word += run.words;
  }
}

// Headers are compared like any other word, since locking and hashing write to them.
bool Batch::Repair() {
  Address* shadow = shadow_.data();
  for (const Run& run : runs_) {
    for (size_t i = 0; i < run.words; ++i) {
      const Address now = Slot(run.from + i * kWordSize).Load().address();
      if (now == shadow[i]) [[likely]] {
        continue;
      }
      if (!repairs_) return false;
      shadow[i] = now;
      At<Address>(run.to)[i] =
          is_reference_[&shadow[i] - shadow_.data()] != 0 ? Translate(now) : now;
    }
    shadow += run.words;
  }
  return true;
}

// A page that has not been written for a while may be write-protected, by the kernel or by a
// hypervisor, and a prefetch does not fault. Such a fault costs as much as a whole pause.
void Batch::TouchSlots() const {
  for (const Address slot : slots_) __builtin_prefetch(At<void>(slot));
  for (const Address slot : slots_) asm volatile("lock orq $0, (%0)" : : "r"(slot) : "cc");
}

void Batch::WarmUp() {
  // For writing: the lines must be ours alone before we can store to them.
  for (const Address slot : slots_) asm volatile("prefetchw (%0)" : : "r"(slot));
  if (copied_) return void(Repair());
  for (const Run& run : runs_) {
    for (size_t offset = 0; offset < run.words * kWordSize; offset += kCacheLine) {
      __builtin_prefetch(At<void>(run.from + offset));
      // A store, since a prefetch would not take the page fault. Nobody else can see this memory.
      Slot(run.to + offset).Store(Ref());
    }
  }
}

bool Batch::IsBeingLogged() const {
  return std::ranges::any_of(
      pieces_, [](const Piece& piece) { return piece.from->remembered.lock().held(); });
}

bool Batch::Prepare() {
  slots_.resize(sealed_slots_);
  size_t late = 0;
  for (const Piece& piece : pieces_) {
    const RememberedSet& remembered = piece.from->remembered;
    const std::span<const Entry> entries = remembered.LoggedSoFar().subspan(piece.logged_seen);
    late += entries.size();
    if (remembered.overflowed() || late > kMaxLateEntries) return false;
    for (const Entry entry : entries) {
      if (!Covers(piece, entry)) continue;
      if (slots_.size() == most_slots_) return false;
      if (const Address slot = set_.Locate(entry); PieceOf(slot) == nullptr) slots_.push_back(slot);
    }
  }
  if (copied_) return Repair();
  for (const Run& run : runs_) CopyWords(run.to, run.from, run.words * kWordSize);
  TranslateCopies(/*note_references=*/false);
  return true;
}

// A thread that is still here when the program has gone on finds no slot that refers into the
// batch: the program has no such reference to store, and the memory is not reused until this has
// returned.
template <bool kShared>
void Batch::UpdateSlots() const {
  for (const Address& slot : slots_) {
    Address old = Slot(slot).Load().address();
    const Address now = Translate(old);
    if (now == old) continue;
    if constexpr (kShared) {
      if (&slot == &slots_.back()) host().Step();
      std::atomic_ref(*At<Address>(slot)).compare_exchange_strong(old, now);
    } else {
      Slot(slot).Store(Ref(now));
    }
  }
}

// Released for FixRoots(), which reads these in a thread that has seen the new epoch.
void Batch::RecordMove() const {
  for (const Piece& piece : pieces_) {
    piece.from->cards_moved.store(piece.end_card, std::memory_order_release);
    piece.from->moved_below.store(piece.objects.end, std::memory_order_release);
    if (piece.end_card == kCardsPerRegion)
      piece.from->emptied_at.store(next_epoch_, std::memory_order_release);
  }
  heap_.stacks().Invalidate(next_epoch_);
}

void Batch::Commit() const {
  UpdateSlots</*kShared=*/true>();
  host().Step();
  RecordMove();
}

bool Batch::Publish() {
  if (!Prepare()) return false;
  UpdateSlots</*kShared=*/false>();
  RecordMove();
  return true;
}

}  // namespace kelpie::gc::htm

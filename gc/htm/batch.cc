#include "gc/htm/batch.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "gc/base/check.h"
#include "gc/base/log.h"

namespace kelpie::gc::htm {
namespace {

bool Covers(const Batch::Piece& piece, Entry entry) {
  return entry.card() >= piece.first_card && entry.card() < piece.end_card;
}

// A transaction may read far more than the first-level cache holds, but aborts if that pushes out a
// line that it has written. Its calls have written to the stack, so it keeps using those lines.
[[gnu::always_inline]] inline void KeepStackInCache() {
  asm volatile(
      ".irp line, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11\n cmpb $0, 64 * \\line(%%rsp)\n .endr"
      :
      :
      : "cc");
}
// It does so after this many words, counting a cache line more for each run; or this many slots.
constexpr size_t kWordsAtATime = 128;
constexpr size_t kSlotsAtATime = 16;

// For the same reason, this many repairs can wait until everything has been compared.
constexpr size_t kDeferredRepairs = 32;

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
  planned_for_.clear();
  updates_.clear();
  sealed_slots_ = kept_slots_ = 0;
  words_ = objects_ = 0;
  copied_ = false;
  unrepaired_ = 0;
}

void Batch::Add(FromRegion& from, size_t end_card) {
  const Address base = from.region.begin;
  Piece piece = {&from, from.cards_moved, end_card, {from.moved_below, from.moved_below}, 0, base};
  const Range cards = {base + piece.first_card * kCardSize, base + end_card * kCardSize};
  heap_.arena().marks().ForEachMarked(cards, [&](Ref object) {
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
  sealed_slots_ = kept_slots_ = slots_.size();
  most_slots_ = sealed_slots_ + std::min(late_slots, kMaxLateEntries);
  // Room for those, with its page faults taken.
  slots_.resize(most_slots_);
  slots_.resize(sealed_slots_);
  // Or an emulator would stop following the warm-up, at its first call of malloc.
  planned_for_.reserve(most_slots_);
  updates_.reserve(most_slots_);
  next_epoch_ = heap_.stacks().epoch() + 1;
  if (copied_ || !heap_.options().verify) return;
  // Taken now, so that publishing need write only the words that have changed since.
  shadow_.resize(words_);
  for (const Run& run : runs_)
    CopyWords(AddressOf(&shadow_[run.first_word]), run.from, run.words * kWordSize);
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
  for (const Run& run : runs_) {
    for (Address next = run.to; next < run.to + run.words * kWordSize; next += Ref(next).size()) {
      ForEachSlot(Ref(next), [&](Slot slot) {
        if (note_references)
          is_reference_[run.first_word + (slot.address() - run.to) / kWordSize] = 1;
        slot.Store(Ref(Translate(slot.Load().address())));
      });
    }
  }
}

// Headers are compared like any other word, since locking and hashing write to them.
template <typename Visitor>
[[gnu::always_inline]] inline void Batch::ForEachChange(Visitor visit) const {
  size_t read = 0;
  for (const Run& run : runs_) {
    const Address from = run.from;
    const Address* shadow = &shadow_[run.first_word];
    for (size_t word = 0; word < run.words;) {
      const size_t end = std::min(word + kWordsAtATime, run.words);
      read += end - word + kCacheLine / kWordSize;
#pragma GCC unroll 4
      for (; word < end; ++word) {
        if (Slot(from + word * kWordSize).Load().address() != shadow[word]) [[unlikely]] {
          visit(Change{static_cast<uint32_t>(&run - runs_.data()), static_cast<uint32_t>(word)});
        }
      }
      if (read < kWordsAtATime) continue;
      KeepStackInCache();
      read = 0;
    }
  }
}

inline Address Batch::UpdateShadow(Change change) {
  const Run& run = runs_[change.run];
  return shadow_[run.first_word + change.word] =
             Slot(run.from + change.word * kWordSize).Load().address();
}

void Batch::Mend(Change change) {
  const Run& run = runs_[change.run];
  const Address now = UpdateShadow(change);
  At<Address>(run.to)[change.word] =
      is_reference_[run.first_word + change.word] != 0 ? Translate(now) : now;
}

bool Batch::Repair() {
  std::array<Change, kDeferredRepairs> deferred;
  size_t count = 0;
  ForEachChange([&](Change change) {
    if (count < deferred.size()) {
      deferred[count++] = change;
    } else if (repairs_) {
      Mend(change);
    }
  });
  if (!repairs_) return count == 0;
  for (const Change change : std::span(deferred).first(count)) Mend(change);
  return true;
}

Address Batch::AnyChange() const {
  Address found = 0;
  ForEachChange([&](Change change) { found = runs_[change.run].from + change.word * kWordSize; });
  return found;
}

// The originals have not been freed yet, and no thread should be able to reach them.
void Batch::Verify(const char* how) const {
  if (!heap_.options().verify) return;
  if (unrepaired_ != 0)
    Fatal(fmt::format("a batch was published with an out-of-date copy of {:#x}", unrepaired_));
  host().Step();
  if (const Address word = AnyChange())
    Fatal(fmt::format("the word at {:#x} was written after a {} had moved it", word, how));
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

void Batch::Plan() {
  for (const Piece& piece : pieces_)
    piece.from->forecast.store({next_epoch_, piece.objects.end - piece.base});
  Replan();
}

// It works out what the slots will hold, so that the transaction need not read the forwarding
// tables once it has begun to write. That holds good unless one of them is written meanwhile.
void Batch::Replan() {
  // If there are too many, the transaction will find so too.
  if (!TakeLateSlots(/*for_good=*/true)) slots_.resize(kept_slots_);
  if (!SlotsAreAsPlanned()) {
    planned_for_.clear();
    updates_.clear();
  }
  for (const Address slot : std::span(slots_).subspan(planned_for_.size())) {
    const Address old = planned_for_.emplace_back(Slot(slot).Load().address());
    if (const Address now = Translate(old); now != old) updates_.emplace_back(Slot(slot), Ref(now));
  }
}

bool Batch::SlotsAreAsPlanned() const {
  for (size_t i = 0; i < planned_for_.size(); ++i) {
    if (Slot(slots_[i]).Load().address() != planned_for_[i]) return false;
    if (i % kSlotsAtATime == 0) KeepStackInCache();
  }
  return true;
}

bool Batch::IsBeingLogged() const {
  return std::ranges::any_of(
      pieces_, [](const Piece& piece) { return piece.from->remembered.lock().held(); });
}

bool Batch::TakeLateSlots(bool for_good) {
  slots_.resize(kept_slots_);
  size_t late = 0;
  for (Piece& piece : pieces_) {
    if ((&piece - pieces_.data()) % kSlotsAtATime == 0) KeepStackInCache();
    const RememberedSet& remembered = piece.from->remembered;
    const std::span<const Entry> entries = remembered.LoggedSoFar().subspan(piece.logged_seen);
    late += entries.size();
    if (remembered.overflowed() || late > kMaxLateEntries) return false;
    for (const Entry entry : entries) {
      if (!Covers(piece, entry)) continue;
      if (slots_.size() == most_slots_) return false;
      if (const Address slot = set_.Locate(entry); PieceOf(slot) == nullptr) slots_.push_back(slot);
    }
    if (!for_good) continue;
    piece.logged_seen += entries.size();
    kept_slots_ = slots_.size();
  }
  return true;
}

// What writes the least comes first.
bool Batch::Prepare() {
  if (!TakeLateSlots(/*for_good=*/false) || (copied_ && !Repair())) return false;
  if (copied_ && heap_.options().verify) unrepaired_ = AnyChange();
  if (copied_) return true;
  // Before the copy, so that Verify() finds any write that the copy may have missed.
  if (heap_.options().verify) ForEachChange([this](Change change) { UpdateShadow(change); });
  for (const Run& run : runs_) CopyWords(run.to, run.from, run.words * kWordSize);
  TranslateCopies(/*note_references=*/false);
  return true;
}

// A thread that is still here when the program has gone on finds no slot that refers into the
// batch: the program has no such reference to store, and the memory is not reused until this has
// returned.
template <bool kShared>
void Batch::UpdateSlots(size_t first) const {
  for (const Address& slot : std::span(slots_).subspan(first)) {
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
  UpdateSlots</*kShared=*/true>(0);
  host().Step();
  RecordMove();
}

bool Batch::Publish() {
  if (!Prepare()) return false;
  UpdateSlots</*kShared=*/false>(0);
  RecordMove();
  return true;
}

bool Batch::PublishAsPlanned() {
  const bool as_planned = SlotsAreAsPlanned();
  if (!Prepare()) return false;
  if (as_planned) {
    for (const auto& [slot, value] : updates_) slot.Store(value);
  }
  UpdateSlots</*kShared=*/false>(as_planned ? planned_for_.size() : 0);
  heap_.stacks().Invalidate(next_epoch_);
  return true;
}

void Batch::Conclude(bool committed) const {
  host().Step();
  if (committed) {
    host().Point("batch-committed");
    RecordMove();
  }
  for (const Piece& piece : pieces_) piece.from->forecast.store({});
}

}  // namespace kelpie::gc::htm

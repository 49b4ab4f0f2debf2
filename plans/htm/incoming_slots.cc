#include "plans/htm/incoming_slots.h"

#include <algorithm>

namespace kelpie::plans::htm {
namespace {

// The stack is kept in the cache after this many.
constexpr size_t kSlotsAtATime = 16;
constexpr size_t kPagesRemembered = 64;

}  // namespace

void IncomingSlots::Locate(size_t late_slots) {
  slots_.clear();
  planned_for_.clear();
  updates_.clear();
  for (const Entry entry : contents_.entries()) {
    // Those inside the batch are translated in the copies, which is where they will be.
    if (const Address slot = set_.Locate(entry); contents_.PieceOf(slot) == nullptr)
      slots_.push_back(slot);
  }
  sealed_slots_ = kept_slots_ = slots_.size();
  most_slots_ = sealed_slots_ + std::min(late_slots, kMaxLateEntries);
  // Room for those, with its page faults taken.
  slots_.resize(most_slots_);
  slots_.resize(sealed_slots_);
  // Or an emulator would stop following the warm-up, at its first call of malloc.
  planned_for_.reserve(most_slots_);
  updates_.reserve(most_slots_);
}

// A page that has not been written for a while may be write-protected, by the kernel or by a
// hypervisor, and a prefetch does not fault. Such a fault costs as much as a whole pause.
void IncomingSlots::Touch() const {
  for (const Address slot : slots_) __builtin_prefetch(At<void>(slot));
  std::array<Address, kPagesRemembered> touched{};
  for (const Address slot : slots_) {
    const Address page = slot / gc::kPageSize;
    if (std::exchange(touched[page % touched.size()], page) != page)
      asm volatile("lock orl $0, (%0)" : : "r"(slot) : "cc");
  }
}

// For writing: the lines must be ours alone before we can store to them.
void IncomingSlots::WarmUp() const {
  for (const Address slot : slots_) asm volatile("prefetchw (%0)" : : "r"(slot));
}

bool IncomingSlots::TakeLate(bool for_good) {
  slots_.resize(kept_slots_);
  size_t late = 0;
  for (Piece& piece : contents_.pieces()) {
    if ((&piece - contents_.pieces().data()) % kSlotsAtATime == 0) KeepStackInCache();
    const RememberedSet& remembered = piece.from->remembered;
    const std::span<const Entry> entries = remembered.LoggedSoFar().subspan(piece.logged_seen);
    late += entries.size();
    if (remembered.overflowed() || late > kMaxLateEntries) return false;
    for (const Entry entry : entries) {
      if (!piece.Covers(entry)) continue;
      if (slots_.size() == most_slots_) return false;
      if (const Address slot = set_.Locate(entry); contents_.PieceOf(slot) == nullptr)
        slots_.push_back(slot);
    }
    if (!for_good) continue;
    piece.logged_seen += entries.size();
    kept_slots_ = slots_.size();
  }
  return true;
}

// It works out what the slots will hold, so that the transaction need not read the forwarding
// tables once it has begun to write. That holds good unless one of them is written meanwhile.
void IncomingSlots::Plan() {
  // If there are too many, the transaction will find so too.
  if (!TakeLate(/*for_good=*/true)) slots_.resize(kept_slots_);
  if (!AreAsPlanned()) {
    planned_for_.clear();
    updates_.clear();
  }
  for (const Address slot : std::span(slots_).subspan(planned_for_.size())) {
    const Address old = planned_for_.emplace_back(Slot(slot).Load().address());
    if (const Address now = contents_.Translate(old); now != old)
      updates_.emplace_back(Slot(slot), Ref(now));
  }
}

bool IncomingSlots::AreAsPlanned() const {
  for (size_t i = 0; i < planned_for_.size(); ++i) {
    if (Slot(slots_[i]).Load().address() != planned_for_[i]) return false;
    if (i % kSlotsAtATime == 0) KeepStackInCache();
  }
  return true;
}

void IncomingSlots::Update(bool as_planned) const {
  if (as_planned) {
    for (const auto& [slot, value] : updates_) slot.Store(value);
  }
  for (const Address slot : std::span(slots_).subspan(as_planned ? planned_for_.size() : 0)) {
    const Address old = Slot(slot).Load().address();
    if (const Address now = contents_.Translate(old); now != old) Slot(slot).Store(Ref(now));
  }
}

// A thread that is still here when the program has gone on finds no slot that refers into the
// batch: the program has no such reference to store, and the memory is not reused until this has
// returned.
void IncomingSlots::UpdateShared() const {
  for (const Address& slot : slots_) {
    const Ref old = Slot(slot).Load();
    const Ref now(contents_.Translate(old.address()));
    if (now == old) continue;
    if (&slot == &slots_.back()) gc::host().Step();
    Slot(slot).CompareExchange(old, now);
  }
}

}  // namespace kelpie::plans::htm

#include "plans/collie/transplanter.h"

namespace kelpie::plans::collie {
namespace {

// The paper gives an object up at its first abort, but RTM also aborts for no reason.
constexpr int kTransactionsTried = 4;
constexpr size_t kObjectsInAPause = 64;

}  // namespace

bool Transplanter::Empty(const FromRegion& from, bool persistent) {
  gc::Stats& stats = heap_.stats();
  const bool transactions = heap_.transactions().available();
  bool emptied = true;
  std::vector<gc::Ref> shared;
  heap_.arena().marks().ForEachMarked(from.region->range(), [&](gc::Ref canonical) {
    const gc::Ref object(canonical.address() | from.stale_view);
    if (!emptied && !persistent) return;
    if (!transactions && referrers_.Of(object).size() > 1) return shared.push_back(object);
    emptied &=
        Transplant(object, transactions ? Atomicity::kTransaction : Atomicity::kCompareAndSwap);
  });
  stats.bytes_copied_concurrently += bytes_copied_;

  while (!shared.empty() && (emptied || persistent)) {
    collection_.Pause([&] {
      for (size_t n = 0; n < kObjectsInAPause && !shared.empty(); ++n, shared.pop_back()) {
        emptied &= Transplant(shared.back(), Atomicity::kPause);
      }
    });
  }
  stats.bytes_copied += std::exchange(bytes_copied_, 0);
  return emptied;
}

bool Transplanter::Transplant(gc::Ref object, Atomicity atomicity) {
  if (referrers_.IsPinned(object)) return false;
  const size_t size = object.size();
  const gc::Address canonical = heap_.arena().Canonical(object.address());
  slots_.clear();
  for (const Referrers::Entry entry : referrers_.Of(object)) {
    if (entry.slot != 0 && entry.slot - canonical >= size) slots_.push_back(entry.slot);
  }
  // It has died since it was marked.
  if (slots_.empty()) {
    RehomeSlots(object, {});
    return true;
  }

  const gc::Ref copy(to_.Allocate(size));
  gc::CopyWords(copy.address(), object.address(), size);
  gc::ForEachSlot(copy, [&](gc::Slot slot) {
    if (slot.Load() == object) slot.Store(copy);
  });
  gc::host().Step();
  if (!UpdateReferrers(object, copy, atomicity)) {
    to_.Unallocate(size);
    return false;
  }
  RehomeSlots(object, copy);
  bytes_copied_ += size;
  return true;
}

// The paper aborts only if a referrer holds the mirror. But the program may heal a slot, keep the
// reference, and overwrite the slot; so it is the pin that counts.
bool Transplanter::UpdateReferrers(gc::Ref object, gc::Ref copy, Atomicity atomicity) {
  const auto update = [&] {
    for (const gc::Address slot : slots_) {
      if (gc::Slot(slot).Load() == object) gc::Slot(slot).Store(copy);
    }
  };
  if (atomicity == Atomicity::kPause) {
    update();
    return true;
  }
  if (atomicity == Atomicity::kCompareAndSwap)
    return gc::Slot(slots_[0]).CompareExchange(object, copy) || !referrers_.IsPinned(object);
  for (int tries = 0; tries < kTransactionsTried; ++tries) {
    const uint32_t status = heap_.transactions().Try(/*worker=*/0, [&] {
      if (referrers_.IsPinned(object)) gc::XAbort<gc::Reason::kGiveUp>();
      update();
    });
    if (status == gc::kStarted) return true;
    if (gc::AbortedFor(status, gc::Reason::kGiveUp)) break;
  }
  return false;
}

// This reads the old copy, since the program may already be changing the new one.
void Transplanter::RehomeSlots(gc::Ref object, gc::Ref copy) {
  gc::ForEachSlot(object, [&](gc::Slot slot) {
    const gc::Address old_slot = heap_.arena().Canonical(slot.address());
    for (Referrers::Entry& entry : referrers_.Of(slot.Load())) {
      if (entry.slot != old_slot) continue;
      entry.slot = copy ? copy.address() + (slot.address() - object.address()) : 0;
      entry.rehomed = true;
    }
  });
}

}  // namespace kelpie::plans::collie

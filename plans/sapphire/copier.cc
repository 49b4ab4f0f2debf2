#include "plans/sapphire/copier.h"

namespace kelpie::plans::sapphire {

using gc::Replication;

namespace {

// Returns how many bytes that was.
template <typename Bits>
size_t CopyBits(gc::Address target, gc::Address source) {
  const std::atomic_ref to(*gc::At<Bits>(target));
  for (;;) {
    Bits seen = to.load();
    const Bits wanted = std::atomic_ref(*gc::At<Bits>(source)).load();
    if (seen == wanted) return sizeof(Bits);
    gc::host().Step();
    gc::host().Point("copying-word", wanted);
    to.compare_exchange_strong(seen, wanted);
  }
}

}  // namespace

Copier::Copier(gc::Heap& heap, const Replication& replication, unsigned worker)
    : heap_(heap),
      replication_(replication),
      worker_(worker),
      batch_limit_(heap.Tuning("transaction-size")) {}

void Copier::CopyRegion(const gc::Region& region) {
  heap_.arena().marks().ForEachMarked(region.range(), [&](gc::Ref original) {
    if (batch_bytes_ + original.size() > batch_limit_) CopyBatch();
    batch_.push_back(original);
    batch_bytes_ += original.size();
  });
  CopyBatch();
}

void Copier::CopyBatch() {
  if (batch_.empty()) return;
  const bool transactions = heap_.transactions().available();
  if (!transactions || !CopyByTransaction()) {
    if (transactions) ++heap_.stats().fallbacks;
    for (const gc::Ref original : batch_) CopyByCompareAndSwap(original);
  }
  ++heap_.stats().batches;
  batch_.clear();
  batch_bytes_ = 0;
}

// A write to any of the objects aborts it, so plain loads and stores will do.
bool Copier::CopyByTransaction() {
  constexpr int kTries = 2;
  // A page fault would abort it too. The first page of each replica has been written already.
  for (const gc::Ref original : batch_) {
    const gc::Address replica = Replication::Current(original).address();
    gc::Reservation::Touch({gc::AlignUp(replica, gc::kPageSize), replica + original.size()});
  }
  const auto copy = [this] {
    for (const gc::Ref original : batch_) {
      const gc::Ref replica = Replication::Current(original);
      Replication::CopyBody(replica, original, original.size());
      gc::ForEachSlot(replica, [this](gc::Slot slot) { slot.Store(Translate(slot.Load())); });
    }
  };
  for (int tries = 0; tries < kTries; ++tries) {
    if (heap_.transactions().Try(worker_, copy) == gc::kStarted) return true;
  }
  return false;
}

// The barrier writes the original and then the replica. If that comes between the loads and the
// swap, the swap fails, unless the replica happens to be unchanged. So each word is read again.
void Copier::CopyByCompareAndSwap(gc::Ref original) {
  const gc::Ref replica = Replication::Current(original);
  const size_t size = original.size();
  is_reference_.assign(size / gc::kNarrowSize, 0);
  gc::ForEachSlot(original, [&](gc::Slot slot) {
    is_reference_[(slot.address() - original.address()) / gc::kNarrowSize] = 1;
  });
  const auto is_reference = [this](size_t at) { return is_reference_[at / gc::kNarrowSize] != 0; };
  // The second word of the header is each copy's own.
  for (size_t at = 0; at < size; at += at == gc::kWordSize ? gc::kWordSize : 0) {
    const gc::Address from = original.address() + at;
    const gc::Address to = replica.address() + at;
    if (is_reference(at)) {
      CopyReference(gc::Slot(to), gc::Slot(from));
      at += gc::Slot(from).size();
    } else if (at % gc::kWordSize != 0 || is_reference(at + gc::kNarrowSize)) {
      at += CopyBits<uint32_t>(to, from);
    } else {
      at += CopyBits<uint64_t>(to, from);
    }
  }
}

void Copier::CopyReference(gc::Slot to, gc::Slot from) const {
  for (;;) {
    const gc::Ref seen = to.Load();
    const gc::Ref wanted = Translate(from.Load());
    if (seen == wanted) return;
    gc::host().Step();
    to.CompareExchange(seen, wanted);
  }
}

}  // namespace kelpie::plans::sapphire

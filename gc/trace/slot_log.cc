#include "gc/trace/slot_log.h"

#include <mutex>

namespace kelpie::gc {
namespace {

// Groups that a worker drains at a time.
constexpr size_t kGroupsInAPart = 64;

}  // namespace

SlotLog::~SlotLog() {
  for (const std::atomic<Batches*>& batches : batches_) delete batches.load();
}

SlotLog::Batch& SlotLog::BatchOf(const Mutator& mutator) {
  std::atomic<Batches*>& mine = batches_[mutator.index];
  if (mine.load() == nullptr) mine.store(new Batches());
  return (*mine.load())[cuts_.load() % 2];
}

// A slot whose bit is set already is dropped, although the collector may be about to clear that
// bit. That is safe because each store that is logged here has been made, and Set() is a fence:
// whoever clears the bit later sees the store. This is why the slot being logged now must wait its
// turn.
void SlotLog::Fold(Mutator& mutator) {
  Batch& batch = BatchOf(mutator);
  if (mutator.slot_buffer.end != nullptr) {
    for (const Address slot : batch.buffer) bitmap_.Prefetch(slot);
    Address last = 0;
    for (const Address slot : batch.buffer) {
      if (std::exchange(last, slot) != slot && bitmap_.Set(slot))
        batch.groups.push_back(SlotBitmap::GroupOf(slot));
    }
    batch.buffer.fill(0);
  }
  mutator.slot_buffer = {batch.buffer.begin(), batch.buffer.end()};
}

void SlotLog::AddAll(Mutator& mutator, Slots slots) {
  Batch& batch = BatchOf(mutator);
  ++batch.fence;  // As in Fold(), the stores must come before a look at the bits.
  bitmap_.SetAll(slots, [&](Address group) { batch.groups.push_back(group); });
}

void SlotLog::Add(Address slot) {
  if (!bitmap_.Set(slot)) return;
  const std::scoped_lock guard(lock_);
  own_groups_.push_back(SlotBitmap::GroupOf(slot));
}

void SlotLog::Cut() {
  cuts_.store(drains_ + 1);
  heap_.AbandonSlotBuffers();
}

void SlotLog::Drain(const std::function<void(std::span<const Slot>)>& visit) {
  std::vector<Address> cut_groups = std::exchange(own_groups_, {});
  for (const std::atomic<Batches*>& batches : batches_) {
    if (batches.load() == nullptr) continue;
    Batch& batch = (*batches.load())[drains_ % 2];
    cut_groups.insert(cut_groups.end(), batch.groups.begin(), batch.groups.end());
    batch.groups.clear();
    for (Address& slot : batch.buffer) {
      if (slot == 0) break;
      bitmap_.Set(slot);
      // Even if the group was not empty: whoever began it may have done so after the cut.
      cut_groups.push_back(SlotBitmap::GroupOf(std::exchange(slot, 0)));
    }
  }
  ++drains_;

  const size_t parts = (cut_groups.size() + kGroupsInAPart - 1) / kGroupsInAPart;
  std::vector<std::vector<Slot>> taken(heap_.workers().count());
  heap_.workers().ForEach(parts, [&](size_t part, unsigned worker) {
    std::span<const Address> groups = std::span(cut_groups).subspan(part * kGroupsInAPart);
    groups = groups.first(std::min(groups.size(), kGroupsInAPart));
    std::vector<Slot>& slots = taken[worker];
    slots.clear();
    for (const Address group : groups) bitmap_.Prefetch(group);
    for (const Address group : groups) {
      bitmap_.Take(group, [&](Slot slot) {
        __builtin_prefetch(At<void>(slot.address()));
        slots.push_back(slot);
      });
    }
    visit(slots);
  });
}

}  // namespace kelpie::gc

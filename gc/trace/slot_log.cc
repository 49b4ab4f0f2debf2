#include "gc/trace/slot_log.h"

#include <mutex>

namespace kelpie::gc {
namespace {

// Groups that a worker drains at a time.
constexpr size_t kGroupsInAPart = 64;

}  // namespace

// A slot whose bit is set already is dropped, although the collector may be about to clear that
// bit. That is safe because each store that is logged here has been made, and Set() is a fence:
// whoever clears the bit later sees the store. This is why the slot being logged now must wait its
// turn.
void SlotLog::Fold(Mutator& mutator) {
  std::unique_ptr<Part>& part = parts_[mutator.index];
  if (!part) part = std::make_unique<Part>();
  Batch& batch = *part->open;
  if (mutator.slot_buffer.end != nullptr) {
    for (const Address slot : batch.buffer) bitmap_.Prefetch(slot);
    Address last = 0;
    for (const Address slot : batch.buffer) {
      if (std::exchange(last, slot) != slot && bitmap_.Set(slot))
        batch.groups.push_back(SlotBitmap::GroupOf(slot));
    }
  }
  mutator.slot_buffer = {batch.buffer.begin(), batch.buffer.end()};
}

void SlotLog::Add(Address slot) {
  if (!bitmap_.Set(slot)) return;
  const std::scoped_lock guard(lock_);
  own_groups_.push_back(SlotBitmap::GroupOf(slot));
}

void SlotLog::Cut() {
  cut_groups_.swap(own_groups_);
  for (Mutator* mutator : heap_.handshake().mutators()) {
    Part* part = parts_[mutator->index].get();
    if (part == nullptr) continue;
    part->open->buffered = mutator->slot_buffer.next - part->open->buffer.data();
    part->open.swap(part->cut);
    mutator->slot_buffer = {part->open->buffer.begin(), part->open->buffer.end()};
    cut_parts_.push_back(part);
  }
}

void SlotLog::Drain(const std::function<void(std::span<const Slot>)>& visit) {
  for (const Part* part : cut_parts_) {
    Batch& batch = *part->cut;
    cut_groups_.insert(cut_groups_.end(), batch.groups.begin(), batch.groups.end());
    batch.groups.clear();
    for (const Address slot : std::span(batch.buffer).first(batch.buffered)) {
      bitmap_.Set(slot);
      // Even if the group was not empty: whoever began it may have done so after the cut.
      cut_groups_.push_back(SlotBitmap::GroupOf(slot));
    }
  }
  cut_parts_.clear();

  const size_t parts = (cut_groups_.size() + kGroupsInAPart - 1) / kGroupsInAPart;
  std::vector<std::vector<Slot>> taken(heap_.workers().count());
  heap_.workers().ForEach(parts, [&](size_t part, unsigned worker) {
    std::span<const Address> groups = std::span(cut_groups_).subspan(part * kGroupsInAPart);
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
  cut_groups_.clear();
}

}  // namespace kelpie::gc

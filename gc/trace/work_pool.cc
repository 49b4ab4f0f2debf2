#include "gc/trace/work_pool.h"

#include <algorithm>
#include <mutex>

namespace kelpie::gc {
namespace {

constexpr size_t kRootsInPacket = 512;

// Packets may take one part in this many of the heap's greatest size.
constexpr size_t kShare = 64;

// With about what the vector and malloc add, which is most of a short packet.
size_t BytesOf(const WorkPool::Packet& packet) {
  return packet.capacity() * sizeof(TraceItem) + 2 * sizeof(WorkPool::Packet);
}

}  // namespace

WorkPool::WorkPool(const Arena& arena, bool merges)
    : addresses_(arena.addresses()), most_bytes_(arena.max_bytes() / kShare), merges_(merges) {
  roots_.resize(kRootsInPacket);  // Also takes the page faults.
  roots_.clear();
}

void WorkPool::Give(Packet packet) {
  if (packet.empty()) return;
  const std::scoped_lock guard(lock_);
  if (bytes_ > most_bytes_) SpillFrom(packet);
  if (!packet.empty()) Push(std::move(packet));
  NoteWork();
}

// It leaves the items that one address cannot stand for, which are few.
void WorkPool::SpillFrom(Packet& packet) {
  for (std::unique_ptr<AddressSet>& set : spilled_) {
    if (!set) set = std::make_unique<AddressSet>(addresses_);
  }
  Packet rest;
  for (const TraceItem item : packet) {
    if (item.task == TraceItem::kScan) {
      spilled_[kToScan]->Add(item.object.address());
    } else if (item.task == TraceItem::kReach && merges_) {
      spilled_[kToReach]->Add(item.object.address());
    } else if (item.is_slot()) {
      spilled_[kSlots]->Add(item.task);
    } else {
      rest.push_back(item);
    }
  }
  packet = std::move(rest);
}

void WorkPool::Push(Packet packet) {
  bytes_ += BytesOf(packet);
  packets_.push_back(std::move(packet));
}

// Only a trace in a pause has slots for items, so each still refers to its object, or to the copy.
void WorkPool::TakeSpilled(Packet& packet) {
  const auto take = [&](Spill spill, auto item_for) {
    return spilled_[spill]->TakeSome([&](Address member) { packet.push_back(item_for(member)); });
  };
  if (take(kToScan, [](Address object) { return TraceItem{Ref(object)}; })) return;
  if (take(kSlots, [](Address slot) { return TraceItem{Slot(slot).Load(), slot}; })) return;
  take(kToReach, [](Address object) { return TraceItem{Ref(object), TraceItem::kReach}; });
}

void WorkPool::NoteWork() {
  has_work_.store(!packets_.empty() || !roots_.empty() ||
                  std::ranges::any_of(spilled_, [](auto& set) { return set && !set->empty(); }));
}

void WorkPool::GiveRoots(std::span<const Slot> roots) {
  const std::scoped_lock guard(lock_);
  for (const Slot root : roots) {
    if (roots_.size() == kRootsInPacket) {
      Push(roots_);
      roots_.clear();
    }
    if (const Ref object = root.Load()) roots_.push_back({object, TraceItem::kReach});
  }
  NoteWork();
}

bool WorkPool::Take(Packet& packet) {
  packet = Packet();  // Freed here, and not under the lock.
  --busy_workers_;
  for (;;) {
    SpinUntil([this] { return has_work() || busy_workers_.load() == 0; });
    if (interrupted_.load()) return false;
    const std::scoped_lock guard(lock_);
    if (has_work()) {
      ++busy_workers_;
      if (!roots_.empty()) {
        packet = roots_;
        roots_.clear();
      } else if (!packets_.empty()) {
        packet = std::move(packets_.back());
        packets_.pop_back();
        bytes_ -= BytesOf(packet);
      } else {
        TakeSpilled(packet);
      }
      NoteWork();
      return true;
    }
    if (busy_workers_.load() == 0) return false;
  }
}

}  // namespace kelpie::gc

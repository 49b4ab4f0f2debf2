// A set of slots that write barriers add to cheaply, and that a collector takes beside them. It is
// the remembered set of a concurrent young generation; SlotSet is the simpler one for pauses.
//
// A barrier only appends to its mutator's buffer, which compiled code can do in line: see
// Filter::OtherwiseLog(). A full buffer is folded into a bitmap, so a slot that is written again
// and again takes no more room. A heap has at most one of these.
#pragma once

#include <array>
#include <deque>
#include <functional>
#include <vector>

#include "gc/heap/heap.h"
#include "gc/trace/slot_bitmap.h"

namespace kelpie::gc {

class SlotLog : NonCopyable {
 public:
  explicit SlotLog(Heap& heap) : heap_(heap), bitmap_(heap.arena().range()) {}
  ~SlotLog();

  // For a barrier, which then stores to the slot before its next yieldpoint.
  void Add(Mutator& mutator, Address slot) {
    SlotBuffer& buffer = mutator.slot_buffer;
    if (buffer.next == buffer.end) Fold(mutator);
    *buffer.next++ = slot;
  }
  // For a barrier that has just stored to these.
  void AddAll(Mutator& mutator, Slots slots);
  // For any of the collector's workers, but not between a cut and its Drain().
  void Add(Address slot);

  // Whether slots have been folded into the bitmap. A barrier need not add those again, except from
  // a cut to the end of its Drain(), which might look at one before the store had been made.
  Probe Has(const Probe& slot) const { return bitmap_.Has(slot); }
  bool HasAll(Slots slots) const { return bitmap_.HasAll(slots); }

  // Empties it with no pause, when no barrier can add to it before Heap::AbandonSlotBuffers().
  void Forget() {
    cuts_.store(drains_ + 1);
    Drain([](std::span<const Slot>) {});
  }

  // Sets aside the slots that have been added so far, in constant time. Only in a pause, which may
  // be a brief one, after it has invalidated the stacks.
  void Cut();

  // Removes the slots that were set aside, and has the workers call `visit` for a few at a time. It
  // runs beside mutators, and may also take a slot that was added after the cut, whose store it
  // then sees. So `visit` must put back any slot that it finds to be still of interest.
  void Drain(const std::function<void(std::span<const Slot>)>& visit);

 private:
  static constexpr size_t kBufferSlots = 256;

  struct Batch {
    std::array<Address, kBufferSlots> buffer{};  // Zeros after the last slot.
    std::deque<Address> groups;  // Those that it found empty in the bitmap, and left otherwise.
    std::atomic<unsigned> fence = 0;
  };
  // A mutator fills one while the collector drains the other.
  using Batches = std::array<Batch, 2>;

  Batch& BatchOf(const Mutator& mutator);
  void Fold(Mutator& mutator);

  Heap& heap_;
  SlotBitmap bitmap_;
  std::array<std::atomic<Batches*>, kMaxMutators> batches_{};  // Each is made when first needed.
  std::atomic<uint64_t> cuts_ = 0;
  uint64_t drains_ = 0;
  SpinLock lock_;
  std::vector<Address> own_groups_;
};

}  // namespace kelpie::gc

// The old regions that are waiting to be moved, each with the slots that are known to refer into
// it. Young cycles take a few of them at a time.
#pragma once

#include <deque>
#include <vector>

#include "plans/htm/ages.h"
#include "plans/htm/allowance.h"

namespace kelpie::plans::htm {

class Backlog {
 public:
  struct Waiting {
    Region* region = nullptr;
    gc::SpinLock lock;
    std::vector<Address> slots;
    bool overflowed = false;  // It has too many, and so will stay where it is.
  };

  Backlog(gc::Heap& heap, Ages& ages)
      : heap_(heap), ages_(ages), allowance_(heap.arena().max_bytes()) {}

  // Gives the regions the age kWaiting. They will be chosen in this order.
  void Assign(const std::vector<Region*>& regions);
  bool empty() const { return next_ == regions_.size(); }
  size_t live_bytes() const { return live_bytes_; }

  // `slot` is old, and `target` is in a waiting region. Any worker may call this.
  void Add(Address slot, Ref target);

  // Takes the next regions: about `live_bytes` of them, and none if that is
  // zero.
  std::vector<Waiting*> Choose(size_t live_bytes);

  // Calls `visit(Slot)` for the slots of a chosen region, and forgets them. It leaves out those
  // in a region that is moving or has moved, as each is found again when its own region's turn
  // comes.
  template <typename Visitor>
  void TakeSlots(Waiting& chosen, Visitor&& visit) {
    const std::vector<Address> slots = allowance_.Release(chosen.slots);
    for (const Address slot : slots) __builtin_prefetch(At<void>(slot));
    for (const Address slot : slots) {
      if ((slot & kWasWaiting) == 0 || ages_[slot] == Ages::kWaiting)
        visit(Slot(slot & ~kWasWaiting));
    }
  }

 private:
  // Added to a slot that is in a waiting region itself. That memory may be reused before it is
  // read.
  static constexpr Address kWasWaiting = 1;

  gc::Heap& heap_;
  Ages& ages_;
  Allowance allowance_;  // For their slots.
  std::deque<Waiting> regions_;
  std::vector<Waiting*> by_index_;  // By Arena::IndexOf().
  size_t next_ = 0;
  size_t live_bytes_ = 0;
};

}  // namespace kelpie::plans::htm

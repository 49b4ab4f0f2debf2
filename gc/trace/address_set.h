// A set of slots or of objects, whose size has a bound however many are added, and however often:
// it takes one bit for each place in the heap where one could be.
//
// A second level of bits says which words of the first are in use, and a list says which words of
// the second are. So the time to empty it follows its members, and not the size of the heap.
#pragma once

#include <vector>

#include "gc/base/sync.h"
#include "gc/trace/high_water.h"
#include "gc/trace/slot_bitmap.h"

namespace kelpie::gc {

// Any threads may add and take at once. A member is sure to be found once every Add() that was
// under way beside its own has returned.
class AddressSet {
 public:
  // `addresses` is Arena::addresses().
  explicit AddressSet(Range addresses);

  // Returns whether it is new. If not, nothing is written, so nobody's transaction is aborted.
  bool Add(Address address) {
    if (members_.Has(address)) return false;
    const SlotBitmap::Before before = members_.Insert(address);
    if (before.group_was_empty) NoteGroup(address);
    return !before.was_set;
  }

  void AddAll(Slots slots) {
    members_.SetAll(slots, [this](Address group) { NoteGroup(group); });
  }

  // Removes a few members that are near each other, and calls `visit(Address)` for each. Returns
  // false if the set was empty.
  template <typename Visitor>
  bool TakeSome(Visitor&& visit) {
    const Address block = TakeBlock();
    if (block != 0) Empty(block, visit);
    return block != 0;
  }
  // The same for every member. What `visit` adds may be left in the set.
  template <typename Visitor>
  void Drain(Visitor&& visit) {
    for (const Address block : TakeBlocks()) Empty(block, visit);
  }
  bool empty() const;

  // For after each use, when no other thread is at the set. If it is empty, and has been far fuller
  // than it was this time, its memory goes back to the system.
  void Trim();

 private:
  // A *block* is the groups whose bits share a word of the second level.
  static constexpr size_t kBlockSize = 64 * SlotBitmap::kGroupSize;

  std::atomic_ref<uint64_t> GroupsOf(Address address) const {
    return std::atomic_ref(At<uint64_t>(groups_.begin())[(address - begin_) / kBlockSize]);
  }
  void NoteGroup(Address address);
  Address TakeBlock();  // Or zero.
  std::vector<Address> TakeBlocks();

  template <typename Visitor>
  void Empty(Address block, Visitor& visit) {
    for (uint64_t bits = GroupsOf(block).exchange(0); bits != 0; bits &= bits - 1) {
      members_.Take(block + std::countr_zero(bits) * SlotBitmap::kGroupSize,
                    [&](Slot member) { visit(member.address()); });
    }
  }

  const Address begin_;
  SlotBitmap members_;
  Reservation groups_;

  mutable SpinLock lock_;
  std::vector<Address> blocks_;
  size_t most_blocks_ = 0;  // Since the last Trim().
  HighWater high_water_;
};

}  // namespace kelpie::gc

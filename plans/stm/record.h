// The transaction record: the second header word, which every write goes through while objects are
// being copied or there are atomic blocks (McGachey et al., Figure 1).
//
//    63        19 18  3         2             1       0
//   | version    | id  | header written |  locked  |  0  |
//   | address of the copy                          |  1  |
//
// A lock is held only within one barrier or commit, never across a yieldpoint, so waiting for one
// is safe. The id stays the same when the object moves, and so can be hashed; zero is none yet.
// Locking and hashing write the header, which must spoil a copy but is no conflict for a block.
#pragma once

#include "gc/evacuate/replication.h"

namespace kelpie::plans::stm {

// An object's current copy, and what its record held.
struct Record {
  static constexpr uint64_t kLocked = 2;
  static constexpr uint64_t kHeaderWritten = 4;
  static constexpr unsigned kIdShift = 3;
  static constexpr unsigned kVersionShift = 19;
  static constexpr uint64_t kIds = uint64_t{1} << (kVersionShift - kIdShift);

  // It may be locked.
  static Record Peek(gc::Ref object) {
    for (;;) {
      const uint64_t bits = gc::Replication::WordOf(object).load();
      if ((bits & gc::Replication::kForwarded) == 0) return {object, bits};
      object = gc::Replication::Current(object);
    }
  }

  static Record AwaitUnlocked(gc::Ref object) {
    Record record = Peek(object);
    for (unsigned round = 0; record.locked(); record = Peek(object)) gc::host().Relax(round++);
    return record;
  }

  // Gives the record as it was before.
  static Record Lock(gc::Ref object) {
    for (;;) {
      const Record record = AwaitUnlocked(object);
      if (record.TryReplace(record.bits | kLocked)) return record;
    }
  }

  bool locked() const { return (bits & kLocked) != 0; }
  uint64_t id() const { return (bits >> kIdShift) % kIds; }
  uint64_t version() const { return bits >> kVersionShift; }

  bool IsUnchanged() const { return gc::Replication::WordOf(object).load() == bits; }
  bool TryReplace(uint64_t wanted) const {
    uint64_t expected = bits;
    return gc::Replication::WordOf(object).compare_exchange_strong(expected, wanted);
  }

  // The release pairs with the load in Peek().
  void Unlock(uint64_t flags = 0) const {
    gc::Replication::WordOf(object).store(bits | flags, std::memory_order_release);
  }
  // After a write, with a version above both the last and `clock`, which was read under the lock.
  void UnlockAfter(uint64_t clock) const {
    const uint64_t next = std::max(version(), clock) + 1;
    Record{object, next << kVersionShift | bits % (uint64_t{1} << kVersionShift)}.Unlock();
  }

  gc::Ref object;
  uint64_t bits;
};

}  // namespace kelpie::plans::stm

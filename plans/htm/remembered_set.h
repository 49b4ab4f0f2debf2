// The slots that have referred into one region since it was chosen for evacuation (Cai, 8.1).
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "gc/base/sync.h"
#include "gc/space/region.h"
#include "plans/htm/allowance.h"

namespace kelpie::plans::htm {

// Objects that start in the same card always move together, so references between them need not be
// remembered. A card is thus the least that one transaction must be able to publish.
inline constexpr unsigned kCardShift = 10;
inline constexpr size_t kCardSize = size_t{1} << kCardShift;
inline constexpr size_t kCardsPerRegion = kRegionSize / kCardSize;

inline size_t CardOf(Address address) { return address % kRegionSize / kCardSize; }

// "This slot has referred to this card of the region." It may no longer.
//
//    63    58 57                3     0
//   | card   | the slot's address | | may move |
class Entry {
 public:
  Entry() = default;

  // `may_move` says that the slot is itself in a region that is still to be evacuated. That region
  // may since have been reused, and then the same address is a different slot.
  Entry(Address slot, Ref target, bool may_move)
      : bits_(CardOf(target.address()) << kCardPosition | slot | (may_move ? 1 : 0)) {}

  size_t card() const { return bits_ >> kCardPosition; }
  Address slot() const { return bits_ & ((uint64_t{1} << kCardPosition) - gc::kNarrowSize); }
  bool may_move() const { return (bits_ & 1) != 0; }
  uint64_t bits() const { return bits_; }
  bool operator==(const Entry&) const = default;

 private:
  static constexpr unsigned kCardPosition = 58;
  static_assert(kCardsPerRegion <= uint64_t{1} << (64 - kCardPosition));

  uint64_t bits_ = 0;
};

class RememberedSet : gc::NonCopyable {
 public:
  // Past this many entries that the collector has found, or this many that barriers have logged,
  // the set gives up, and the region stays where it is. A barrier that grew it further would be
  // slow. It also gives up if all the sets together have used their allowance.
  static constexpr size_t kCapacity = 128 * kKiB;
  static constexpr size_t kMostLogged = kRegionSize / kWordSize;

  explicit RememberedSet(Allowance& allowance) : allowance_(allowance) {}
  ~RememberedSet();

  bool overflowed() const { return overflowed_.load(); }

  // What the collector's workers find. They seldom meet a slot twice, so they keep duplicates.
  // Nothing may be reading found(), since a set that gives up frees it for the others' sake.
  void AddFound(Entry entry) {
    const std::scoped_lock guard(found_lock_);
    if (!overflowed() && found_.size() < kCapacity && allowance_.TryAppend(found_, entry)) return;
    if (!overflowed()) overflowed_.store(true);
    if (!found_.empty()) allowance_.Release(found_);
  }
  std::vector<Entry>& found() { return found_; }

  // What the write barrier logs. Duplicates are dropped, so a busy region is not a popular one.
  // A duplicate writes nothing, not even the lock, and so aborts nobody's transaction.
  void AddLogged(Entry entry);
  // The same for an entry that is unlikely to come again, and so is not worth a search.
  void AddUnique(Entry entry);

  // Those entries, for reading at any time without the lock. They last as long as the set.
  std::span<const Entry> LoggedSoFar() const {
    const size_t size = logged_size_.load();
    return {logged_data_.load(), size};
  }

  // Calls `visit(Entry)` for the entries of both kinds, once nothing can add to them.
  template <typename Visitor>
  void ForEach(Visitor&& visit) const {
    for (const Entry entry : found_) visit(entry);
    for (const Entry entry : logged_) visit(entry);
  }

  // Frees what the collector has found. A barrier may still be reading the rest.
  void Discard();

 private:
  // Logged entries form a tree, in which each two bits of an entry's hash choose a branch. Unlike
  // a hash table it is never rebuilt, so no store takes long. A branch is an index, or zero.
  using Branches = std::array<uint16_t, 4>;

  // Where a search of the first `size` entries ends: the branch that would lead to `entry`; or null
  // if it is among them. There is at least one. It needs no lock.
  uint16_t* BranchFor(Entry entry, size_t size) const;
  void Append(Entry entry, bool searches);
  bool Grow();  // Returns false if it may not.

  Allowance& allowance_;

  gc::SpinLock found_lock_;
  std::vector<Entry> found_;
  alignas(kCacheLine) gc::SpinLock lock_;
  std::atomic<bool> overflowed_ = false;
  std::atomic<size_t> logged_size_ = 0;
  std::atomic<const Entry*> logged_data_ = nullptr;
  std::atomic<Branches*> branches_data_ = nullptr;
  size_t logged_bytes_ = 0;  // What it has taken for the three below.
  std::vector<Entry> logged_;
  std::vector<Branches> branches_;  // One for each logged entry. The first is the root.
  // Earlier storage, which may still be being read.
  std::vector<std::pair<std::vector<Entry>, std::vector<Branches>>> outgrown_;
};

}  // namespace kelpie::plans::htm

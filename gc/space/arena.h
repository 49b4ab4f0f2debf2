// The heap's memory: regions for small objects, and runs of pages for everything else.
//
//   | regions                        | pages                                          |
//
// Each part has more address space than the whole heap may use (but see ArenaLayout), and both
// count against one limit.
// So neither can fragment the other, and a collector can always get a region to copy into. Freed
// memory is kept for reuse, since touching fresh memory is slow, until the other part needs the
// room or the limit falls.
#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <vector>

#include "gc/base/contracts.h"
#include "gc/base/reservation.h"
#include "gc/base/sync.h"
#include "gc/space/arena_layout.h"
#include "gc/space/mark_bitmap.h"
#include "gc/space/region.h"
#include "gc/space/region_table.h"
#include "gc/space/run_set.h"

namespace kelpie::gc {

// Every method may be called from any thread.
class Arena {
 public:
  // As `ceiling`: take the memory even if that goes over the limit.
  static constexpr size_t kNoCeiling = ~size_t{0};

  // What each word of poisoned memory holds. It is even, so that a header does not look forwarded.
  static constexpr uint64_t kPoison = 0xDEDE'DEDE'DEDE'DEDE;

  struct Pages {
    Range range;  // Empty if there was no room.
    bool zeroed = false;
  };

  // With `poison`, freed memory is overwritten, so that a stale reference fails soon. With
  // `mirrored`, all of it is mapped a second time.
  Arena(size_t max_bytes, bool poison, bool mirrored)
      : Arena(max_bytes, poison, mirrored, ArenaLayout::Wide(max_bytes)) {}
  Arena(size_t max_bytes, bool poison, bool mirrored, ArenaLayout layout);
  ~Arena();

  // The size of a slot in the heap; and what the address and the size of each object are multiples
  // of.
  size_t reference_size() const { return Slot(memory_.begin()).size(); }
  size_t alignment() const { return std::max(kWordSize, size_t{1} << layout_.shift); }

  // Returns null if used() would exceed `ceiling`. The region's contents are arbitrary.
  Region* TakeRegion(Space& owner, size_t ceiling);
  void Release(Region& region);

  // For many bytes these can take milliseconds, so a thread should be suspended. The first gives a
  // multiple of MarkBitmap::kGranule.
  Pages TakeRun(size_t bytes, size_t ceiling);
  void Release(Range pages);

  // Stops counting the part of a region above `top`, and gives its pages back to the system. Or if
  // `top` has risen, counts that part again. Only for the collector.
  void SetAside(Region& region, Address top);

  // Gives kept memory back to the system until what is resident fits the limit, or about `most` has
  // gone. It takes the lock only between system calls.
  void Trim(size_t most = ~size_t{0});
  // What is in use, or is kept for reuse.
  size_t resident();

  // Overwrites memory that has been freed, if the arena was made to.
  void Poison(Range range) const;

  void UseHugePages(bool use) { memory_.UseHugePages(use); }
  // Takes the page faults for the first `bytes` of regions now.
  void Pretouch(size_t bytes);

  Range range() const { return memory_.range(); }
  // In a mirrored arena, addresses that differ only in this bit are the same memory; else it is
  // zero. Allocation gives the canonical one, with the bit clear. What follows accepts either.
  Address mirror_bit() const { return memory_.mirror_bit(); }
  Address Canonical(Address address) const { return address & ~mirror_bit(); }
  // range(), and the mirror if there is one.
  Range addresses() const { return {memory_.begin(), memory_.end() + mirror_bit()}; }

  Range regions_range() const { return regions_range_; }
  bool InRegions(Address address) const { return regions_range_.Contains(Canonical(address)); }
  size_t IndexOf(Address address) const {
    return (Canonical(address) - regions_range_.begin) >> kRegionShift;
  }
  Region& RegionOf(Address address) const { return regions_[IndexOf(address)]; }

  // The regions that `owner` holds, in address order.
  std::vector<Region*> RegionsOf(const Space& owner) const;
  // Every region that has ever been used.
  std::span<Region> regions() const { return {regions_, regions_made_.load()}; }
  // IndexOf() a region is always below this.
  size_t most_regions() const { return regions_range_.size() / kRegionSize; }
  // For each region, one bit: that of its owner's Space::index().
  const RegionTable& owners() const { return owners_; }

  // Forgets the marks and the live bytes of one region.
  void ClearMarks(Region& region) {
    marks_.Clear(region.range());
    region.live_bytes.store(0);
  }

  MarkBitmap& marks() { return marks_; }
  const MarkBitmap& marks() const { return marks_; }

  // What spaces have taken, in whole regions and pages. This is what the limit applies to.
  size_t used() const { return used_.load(); }
  // The same without their holes: see BufferedSpace::ReportHoles(). This is what people are shown.
  size_t occupied() const {
    const size_t taken = used();
    return taken - std::min(taken, holes_.load());
  }
  // The most that used() has been since the last call.
  size_t TakePeak() { return std::max(peak_.exchange(0), used()); }
  size_t max_bytes() const { return max_bytes_; }

  // The heap's size for now: it is at most max_bytes().
  size_t limit() const { return limit_.load(); }
  void set_limit(size_t bytes) { limit_.store(bytes); }

  // Eras tell memory apart by when it was taken. No region holds objects of two eras.
  struct Era {
    uint64_t number : 63;
    uint64_t born_marked : 1;  // Everything allocated in it is marked from the start.
  };
  Era current_era() const { return era_.load(); }
  uint64_t era() const { return current_era().number; }
  // Plans call Heap::BeginEra(), which also takes back the allocation buffers of the last one.
  void BeginEra(bool born_marked) { set_era({era() + 1, born_marked}); }
  void set_era(Era era) { era_.store(era); }

  // They are here because every part of the toolkit can reach its arena.
  Contracts& contracts() { return contracts_; }
  const Contracts& contracts() const { return contracts_; }

 private:
  friend class BufferedSpace;

  bool Admit(size_t bytes, size_t ceiling);

  size_t kept_bytes() const { return kept_regions_.size() * kRegionSize + kept_pages_.bytes(); }
  // Afterwards `run` reads as zeros, and its whole pages are not resident.
  void Blank(Range run) const;

  const size_t max_bytes_;
  const bool poison_;
  const ArenaLayout layout_;
  Reservation memory_;
  Range regions_range_;
  Reservation table_;
  Region* regions_;
  MarkBitmap marks_;
  RegionTable owners_;
  Contracts contracts_;

  std::atomic<size_t> used_ = 0;
  std::atomic<size_t> peak_ = 0;
  std::atomic<size_t> holes_ = 0;
  std::atomic<size_t> limit_;
  std::atomic<Era> era_ = Era{1, 0};
  std::atomic<size_t> regions_made_ = 0;

  SpinLock lock_;
  std::deque<Region*> kept_regions_;  // Free and resident.
  std::deque<Region*> blank_regions_;
  RunSet kept_pages_;
  RunSet blank_pages_;
};

}  // namespace kelpie::gc

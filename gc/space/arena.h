// The heap's memory: regions for small objects, and runs of pages for everything else.
//
//   | regions                        | pages                                          |
//
// Each part has more address space than the whole heap may use, and both count against one limit.
// So neither can fragment the other, and a collector can always get a region to copy into. Freed
// memory is kept for reuse, since touching fresh memory is slow, until the other part needs the
// room.
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "gc/base/reservation.h"
#include "gc/base/sync.h"
#include "gc/space/mark_bitmap.h"
#include "gc/space/region.h"
#include "gc/space/run_set.h"

namespace kelpie::gc {

// Every method may be called from any thread.
class Arena {
 public:
  // As `ceiling`: take the memory even if that goes over the limit.
  static constexpr size_t kNoCeiling = ~size_t{0};

  struct Pages {
    Range range;  // Empty if there was no room.
    bool zeroed = false;
  };

  // With `poison`, freed memory is overwritten, so that a stale reference fails soon.
  Arena(size_t max_bytes, bool poison);

  // Returns null if used() would exceed `ceiling`. The region's contents are arbitrary.
  Region* TakeRegion(Space& owner, size_t ceiling);
  void Release(Region& region);

  Pages TakePages(size_t bytes, size_t ceiling);
  void Release(Range pages);

  // Takes the page faults for the first `bytes` of regions now.
  void Pretouch(size_t bytes);

  Range range() const { return memory_.range(); }
  bool InRegions(Address address) const { return regions_range_.Contains(address); }
  size_t IndexOf(Address address) const { return (address - regions_range_.begin) >> kRegionShift; }
  Region& RegionOf(Address address) const { return regions_[IndexOf(address)]; }

  // The regions that `owner` holds, in address order.
  std::vector<Region*> RegionsOf(const Space& owner) const;

  MarkBitmap& marks() { return marks_; }
  const MarkBitmap& marks() const { return marks_; }

  size_t used() const { return used_.load(); }
  size_t max_bytes() const { return max_bytes_; }

  // The heap's size for now: it grows towards max_bytes().
  size_t limit() const { return limit_.load(); }
  void set_limit(size_t bytes) { limit_.store(bytes); }

  // Eras tell memory apart by when it was taken. A new one begins in a pause, with no allocation
  // buffer outstanding, so that no region holds objects of two eras.
  uint64_t era() const { return era_.load(); }

  // Begins an era. With `born_marked`, everything allocated in it is marked from the start.
  void BeginEra(bool born_marked);
  bool born_marked() const { return born_marked_.load(); }

 private:
  bool Admit(size_t bytes, size_t ceiling);

  // Gives kept memory back to the system until what is resident fits the limit.
  void Trim();
  void Poison(Range range) const;

  const size_t max_bytes_;
  const bool poison_;
  Reservation memory_;
  Range regions_range_;
  Reservation table_;
  Region* regions_;
  MarkBitmap marks_;

  std::atomic<size_t> used_ = 0;
  std::atomic<size_t> limit_;
  std::atomic<uint64_t> era_ = 1;
  std::atomic<bool> born_marked_ = false;
  std::atomic<size_t> regions_made_ = 0;

  SpinLock lock_;
  std::vector<Region*> kept_regions_;  // Free and resident.
  std::vector<Region*> blank_regions_;
  RunSet kept_pages_;
  RunSet blank_pages_;
};

}  // namespace kelpie::gc

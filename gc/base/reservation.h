// Address space from the operating system. It reads as zeros, and costs memory only once written.
//
// But the system counts all that may be written against `ulimit -d`. So the largest reservations,
// of which most runs use little, cannot be touched until each part has been committed.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "gc/base/units.h"

namespace kelpie::gc {

class Reservation : NonCopyable {
 public:
  enum class Kind : uint8_t {
    kPlain,
    kLowTable,  // As kPlain, but as low as kLow.
    kMirrored,  // Mapped twice: see mirror_bit().
    // These need Commit().
    kGrowing,
    kHeap,  // Aligned for huge pages.
    kLow,   // Below 2 GB, so that an address fits in 32 bits or in an instruction.
    kCode,  // Low, and executable too.
  };

  // Throws std::bad_alloc if the system refuses. Unless `at` is zero, it begins there, which must
  // be aligned as the kind needs.
  explicit Reservation(size_t bytes, Kind kind = Kind::kPlain, Address at = 0);
  ~Reservation();

  Range range() const { return range_; }
  Address begin() const { return range_.begin; }
  Address end() const { return range_.end; }

  // Clear in range(), and set in the second mapping of the same memory. Zero unless kMirrored.
  Address mirror_bit() const { return mirror_bit_; }

  // Makes `part` usable for good, and at least a page after it, for loads that are wider than their
  // data. The first returns false if the system refuses; the second then ends the process, as its
  // callers cannot do without. Any thread may call them.
  [[nodiscard]] bool TryCommit(Range part);
  void Commit(Range part);

  // Gives the memory behind whole pages back to the system. They read as zeros afterwards.
  void Discard(Range pages) const;

  // Asks for huge pages, or for none. The kernel may not oblige.
  void UseHugePages(bool use) const;

  // Whether a reservation could have those addresses.
  static bool IsFree(Range pages);
  // Takes the page faults for `pages` now. Their contents stay as they are.
  static void Touch(Range pages);
  // For memory that is handed out in order: now and then maps the next few pages.
  static void PrepareAhead(Range taken);

  // Makes any access to `pages` fault. Throws std::bad_alloc if the system refuses.
  static void Guard(Range pages);

 private:
  void MapTwice(size_t bytes, Address at);

  Range mapping_;
  Range range_;
  Address mirror_bit_ = 0;
  int protection_ = 0;
  std::vector<std::atomic<bool>> committed_;  // For each step. Empty if the kind needs none.
  int file_ = -1;  // Kept open, since its size is the only cheap way to see how much is in use.
};

// Zeroed memory below 2 GB that is never given back, for shapes and other things that code refers
// to.
void* AllocateLow(size_t bytes);

// All the memory that AllocateLow() has handed out.
Range LowMemoryInUse();

}  // namespace kelpie::gc

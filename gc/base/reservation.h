// Address space from the operating system. It reads as zeros, and costs memory only once written.
#pragma once

#include <cstdint>

#include "gc/base/units.h"

namespace kelpie::gc {

class Reservation {
 public:
  enum class Kind : uint8_t {
    kPlain,
    kHugePages,  // Aligned for, and backed by, huge pages where the kernel has them.
    kLow,        // Below 2 GB, so that an address fits in 32 bits or in an instruction.
    kCode,       // Low, and executable too.
  };

  // Throws std::bad_alloc if the system refuses.
  explicit Reservation(size_t bytes, Kind kind = Kind::kPlain);
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  Range range() const { return range_; }
  Address begin() const { return range_.begin; }
  Address end() const { return range_.end; }

  // Gives the memory behind whole pages back to the system. They read as zeros afterwards.
  static void Discard(Range pages);

  // Takes the page faults for `pages` now. Their contents stay as they are.
  static void Touch(Range pages);

  // Makes any access to `pages` fault. Throws std::bad_alloc if the system refuses.
  static void Guard(Range pages);

 private:
  Range mapping_;
  Range range_;
};

// Zeroed memory below 2 GB that is never freed, for shapes and other things that code refers to.
void* AllocateLow(size_t bytes);

// All the memory that AllocateLow() has handed out.
Range LowMemoryInUse();

}  // namespace kelpie::gc

// Allocation's slow paths: refilling buffers, large and immortal objects, and waiting for memory.
#pragma once

#include <atomic>
#include <functional>

#include "gc/heap/driver.h"

namespace kelpie::gc {

class Allocator {
 public:
  // How far past the heap's size a thread may go: see Thread::overdraws.
  static constexpr size_t kOverdraft = 8 * kRegionSize;

  Allocator(Services& heap, Gate& gate, Driver& driver);

  // Returns a zeroed object with its shape and length set, or null if memory has run out. May
  // suspend the thread, and so move any object.
  Ref Allocate(Thread& thread, const Shape& shape, uint32_t length, Placement placement);

  // The same for an object that never moves under any plan, but dies like any other. It is for the
  // runtime's own few: the object goes to the large space, whatever its size.
  Ref AllocatePinned(Thread& thread, const Shape& shape, uint32_t length);

 private:
  // Gets memory without taking the arena's use over a ceiling, or returns false.
  using Attempt = std::function<bool(size_t ceiling)>;

  // Makes `attempt`, which is for about `bytes`, succeed, collecting as often as is useful. Returns
  // false if it cannot.
  bool Obtain(Thread& thread, size_t bytes, const Attempt& attempt);
  bool ObtainByCollecting(Thread& thread, const Attempt& attempt);
  size_t CeilingBelow(size_t heap_size) const;
  void ApplyStress(Thread& thread);
  void KeepPace(Thread& thread, size_t bytes);
  void RecordHold(Thread& thread, Nanos since);

  Address AllocateSmall(Thread& thread, BufferedSpace& space, size_t bytes);
  Ref AllocateLarge(Thread& thread, const Shape& shape, uint32_t length);

  Services& heap_;
  Gate& gate_;
  Driver& driver_;
  std::atomic<uint64_t> next_stress_;
  Throttle throttle_;

  // While one thread waits for a last-resort collection, the others may not take what it frees.
  std::atomic<bool> last_resort_ = false;
};

}  // namespace kelpie::gc

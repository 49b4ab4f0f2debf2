// A space whose regions are filled from the bottom up, and emptied by moving their objects out.
#pragma once

#include "gc/space/space.h"

namespace kelpie::gc {

class MovingSpace : public BufferedSpace {
 public:
  using BufferedSpace::BufferedSpace;

  Range TakeBuffer(size_t bytes, size_t ceiling) override;
  void ReturnBuffer(Range unused) override;
  void SetAsideEnds() override;

  // Frees only the regions in which nothing is marked.
  void Sweep(uint64_t era) override;
  void SweepInParallel(uint64_t era, Workers& workers) override;

 private:
  void SweepRegion(Region& region, uint64_t era);
};

// Where one collector thread puts the objects that it copies, in any space.
class CopyBuffer : NonCopyable {
 public:
  explicit CopyBuffer(BufferedSpace& space) : space_(space) {}
  ~CopyBuffer() { Close(); }

  size_t available() const { return free_.size(); }

  // It never runs out of room.
  Address Allocate(size_t bytes) { return TryAllocate(bytes, Arena::kNoCeiling); }

  // Returns zero if that would take the arena's use over `ceiling`.
  Address TryAllocate(size_t bytes, size_t ceiling) {
    if (bytes > available() && !Refill(bytes, ceiling)) [[unlikely]] {
      return 0;
    }
    return std::exchange(free_.begin, free_.begin + bytes);
  }

  // Takes back the last allocation.
  void Unallocate(size_t bytes) { free_.begin -= bytes; }

  // Gives back what is left. It takes more if it is used again.
  void Close();

 private:
  bool Refill(size_t bytes, size_t ceiling);

  BufferedSpace& space_;
  Range free_;
  size_t refused_below_ = 0;  // A ceiling that has proved too low, plus one.
};

}  // namespace kelpie::gc

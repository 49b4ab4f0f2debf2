// A space whose regions are filled from the bottom up, and emptied by moving their objects out.
#pragma once

#include "gc/space/space.h"

namespace kelpie::gc {

class MovingSpace final : public BufferedSpace {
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

// Where one collector thread puts the objects that it copies. It never runs out of room.
class CopyBuffer {
 public:
  explicit CopyBuffer(MovingSpace& space) : space_(space) {}
  CopyBuffer(const CopyBuffer&) = delete;
  CopyBuffer& operator=(const CopyBuffer&) = delete;
  ~CopyBuffer() { Close(); }

  size_t available() const { return free_.size(); }

  Address Allocate(size_t bytes) {
    if (bytes > available()) [[unlikely]] {
      Refill();
    }
    return std::exchange(free_.begin, free_.begin + bytes);
  }

  // Takes back the last allocation.
  void Unallocate(size_t bytes) { free_.begin -= bytes; }

 private:
  void Refill();
  void Close();

  MovingSpace& space_;
  Range free_;
};

}  // namespace kelpie::gc

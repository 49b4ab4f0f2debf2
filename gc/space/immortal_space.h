// The space for objects that never move and never die. They are always marked, and are roots.
#pragma once

#include <map>

#include "gc/space/space.h"

namespace kelpie::gc {

class ImmortalSpace final : public Space {
 public:
  ImmortalSpace(Arena& arena, std::string name)
      : Space(arena, std::move(name)),
        objects_(arena.most_regions() * kRegionSize, Reservation::Kind::kGrowing) {}

  // Returns zeroed memory for an object that the caller initialises before its next yieldpoint, or
  // zero if that would take the arena's use over `ceiling`.
  Address Allocate(size_t bytes, size_t ceiling);

  // How many objects there are. All of them are initialised in a pause, or after the next
  // checkpoint.
  size_t count() const { return count_.load(); }

  // Calls `visit(Ref)` for the first `count` objects. May run beside mutators.
  template <typename Visitor>
  void ForEachObject(size_t count, Visitor&& visit) const {
    for (size_t i = 0; i < count; ++i) visit(At<Ref>(objects_.begin())[i]);
  }

  bool Contains(Address address) const override;
  void Sweep(uint64_t /*era*/) override {}
  void ClearMarks() override {}

 private:
  mutable SpinLock lock_;
  Range free_;
  std::map<Address, Address> chunk_begin_by_end_;
  Reservation objects_;  // An array that never has to grow, since no object is smaller than a Ref.
  std::atomic<size_t> count_ = 0;
};

}  // namespace kelpie::gc

// The space for objects that never move and never die. They are always marked, and are roots.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "gc/space/space.h"

namespace kelpie::gc {

class ImmortalSpace final : public Space {
 public:
  using Space::Space;

  // Returns zeroed memory for an object that the caller initialises before its next yieldpoint, or
  // zero if that would take the arena's use over `ceiling`.
  Address Allocate(size_t bytes, size_t ceiling);

  // How many objects there are. All of them are initialised in a pause, or after the next
  // checkpoint.
  size_t count() const;

  // Calls `visit(Ref)` for the first `count` objects. May run beside mutators.
  template <typename Visitor>
  void ForEachObject(size_t count, Visitor&& visit) const {
    for (size_t i = 0; i < count; ++i) visit(ObjectAt(i));
  }

  bool Contains(Address address) const override;
  void Sweep(uint64_t /*era*/) override {}
  void ClearMarks() override {}

 private:
  Ref ObjectAt(size_t index) const {
    const std::scoped_lock guard(lock_);
    return objects_[index];
  }

  mutable SpinLock lock_;
  Range free_;
  std::map<Address, Address> chunk_begin_by_end_;
  std::vector<Ref> objects_;
};

}  // namespace kelpie::gc

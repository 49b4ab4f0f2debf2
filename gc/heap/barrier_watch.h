// Under --verify, stands between the filters and the functions of a plan's barriers. It notes which
// slots the write barrier has been called for, and when a mutator is inside a barrier.
#pragma once

#include "gc/heap/plan.h"
#include "gc/space/side_metadata.h"

namespace kelpie::gc {

class BarrierWatch {
 public:
  // Replaces the plan's functions by its own. The filters stay, so compiled code is as usual.
  BarrierWatch(Plan& plan, const Arena& arena);

  // Whether the reference write barrier has been called for `slot` since Forget().
  bool WasCalledFor(Slot slot) const { return called_.Load(slot.address()) != 0; }
  // Only in a pause.
  void Forget() { called_.Clear(); }

 private:
  template <Barrier Barriers::* kBarrier>
  void Watch(Barriers& barriers);
  static void StoreRange(Mutator& mutator, Ref object, Address first, std::span<const Ref> values);
  static bool Copy(Mutator& mutator, const RangeCopy& copy);

  const Barriers originals_;
  SideMetadata<1> called_;
};

}  // namespace kelpie::gc

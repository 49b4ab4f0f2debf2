// The soft and weak reference objects that a trace has come across.
#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "gc/base/sync.h"
#include "gc/binding.h"

namespace kelpie::gc {

class WeakReferences {
 public:
  explicit WeakReferences(bool clear_soft) : clear_soft_(clear_soft) {}

  // Calls `visit(Slot)` for each slot of `object` that a trace must follow, and keeps the object
  // for Process() if it has one that the trace must not. Many threads may call this at once.
  template <typename Visitor>
  [[gnu::always_inline]] void Scan(Ref object, Visitor&& visit) {
    ForEachStrongSlot(object, visit);
    const Shape& shape = object.shape();
    if (shape.strength == Strength::kStrong) [[likely]] {
      return;
    }
    if (shape.strength == Strength::kSoft && !clear_soft_) {
      visit(object.SlotAt(shape.referent_offset));
    } else {
      Keep(object);
    }
  }

  // After the trace: `survivor` gives a referent's present address, or null if it has died.
  void Process(Binding& binding, const std::function<Ref(Ref)>& survivor);

 private:
  void Keep(Ref reference);

  bool clear_soft_;
  SpinLock lock_;
  std::vector<Ref> found_;
};

}  // namespace kelpie::gc

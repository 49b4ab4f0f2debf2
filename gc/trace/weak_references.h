// The soft and weak reference objects that a trace has come across.
#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "gc/base/sync.h"
#include "gc/base/workers.h"
#include "gc/binding.h"

namespace kelpie::gc {

class WeakReferences {
 public:
  explicit WeakReferences(bool clear_soft) : clear_soft_(clear_soft) {}

  // Calls `visit(Slot)` for each slot of `object` that a trace must follow, and keeps the object
  // for Process() if it has one that the trace must not; and then returns true. Many threads may
  // call this at once.
  template <typename Visitor>
  [[gnu::always_inline]] bool Scan(Ref object, Visitor&& visit) {
    ForEachStrongSlot(object, visit);
    const Shape& shape = object.shape();
    if (shape.strength == Strength::kStrong) [[likely]] {
      return false;
    }
    const bool is_weak = shape.strength == Strength::kWeak || clear_soft_;
    is_weak ? Keep(object) : visit(object.SlotAt(shape.referent_offset));
    return is_weak;
  }

  // After the trace: `survivor` gives a referent's present address, or null if it has died. Returns
  // the references that it has cleared. If they are given, `workers` share the work, and the
  // binding enqueues through `write`.
  std::vector<Ref> Process(Binding& binding, const std::function<Ref(Ref)>& survivor,
                           Workers* workers = nullptr, const Writer& write = {});

 private:
  void Keep(Ref reference);

  bool clear_soft_;
  SpinLock lock_;
  std::vector<Ref> found_;
};

}  // namespace kelpie::gc

// The reference objects that a trace has come across, and what becomes of them after it.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "gc/base/sync.h"
#include "gc/base/workers.h"
#include "gc/model/binding.h"

namespace kelpie::gc {

class WeakReferences {
 public:
  // Goes on with the trace, from referent slots that it has passed over.
  using Reviver = std::function<void(std::span<const Slot>)>;

  // A trace that gives `revive` must also follow each Shape::keeper. One that does not leaves
  // finalizing and unloading to the Reaper.
  explicit WeakReferences(bool clear_soft, Reviver revive = {})
      : clear_soft_(clear_soft), revive_(std::move(revive)) {}

  // Calls `visit(Slot)` for each slot of `object` that a trace must follow, and keeps the object
  // for Process() if it has one that the trace must not; and then returns true. Many threads may
  // call this at once.
  template <typename Visitor>
  [[gnu::always_inline]] bool Scan(Ref object, Visitor&& visit) {
    const Shape& shape = object.shape();
    if (shape.referent_offset == 0) [[likely]] {
      ForEachStrongSlot(object, visit);
      return false;
    }
    for (const uint32_t offset : shape.reference_offsets) {
      if (offset != shape.referent_offset) visit(object.SlotAt(offset));
    }
    if (Keep(object)) return true;
    visit(object.SlotAt(shape.referent_offset));
    return false;
  }

  // After the trace: `survivor` gives a referent's present address, or null if it has died. Returns
  // the references that it has enqueued. If they are given, `workers` share the work, and the
  // binding enqueues at once, through `write`; or else it does after the collection.
  std::vector<Ref> Process(Binding& binding, const std::function<Ref(Ref)>& survivor,
                           Workers* workers = nullptr, const Writer& write = {}) {
    std::vector<Ref> cleared = Settle(survivor, workers);
    Enqueue(binding, cleared, write);
    return cleared;
  }
  // Its two halves.
  std::vector<Ref> Settle(const std::function<Ref(Ref)>& survivor, Workers* workers);
  static void Enqueue(Binding& binding, std::span<const Ref> references, const Writer& write);

  // Whether nothing is waiting for Process().
  bool empty() const { return std::ranges::all_of(found_, &std::vector<Ref>::empty); }

 private:
  // Returns false if this trace is to follow the referent.
  bool Keep(Ref reference);
  void Revive(std::span<const Ref> references);

  bool clear_soft_;
  Reviver revive_;
  bool reviving_ = false;
  SpinLock lock_;
  std::array<std::vector<Ref>, 3> found_;  // By Stage.
};

}  // namespace kelpie::gc

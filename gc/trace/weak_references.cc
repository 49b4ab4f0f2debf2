#include "gc/trace/weak_references.h"

#include <algorithm>

#include "gc/barrier.h"

namespace kelpie::gc {

void WeakReferences::Keep(Ref reference) {
  const std::scoped_lock guard(lock_);
  found_.push_back(reference);
}

std::vector<Ref> WeakReferences::Process(Binding& binding, const std::function<Ref(Ref)>& survivor,
                                         Workers* workers, const Writer& write) {
  std::vector<Ref> cleared;
  const auto process = [&](Ref reference) {
    const Slot slot = reference.SlotAt(reference.shape().referent_offset);
    const Ref referent = slot.Load();
    if (!referent) return;
    const Ref now = survivor(referent);
    if (now == referent) return;
    // The program may be clearing the reference too, and one that it has cleared is not enqueued.
    const Access swap = {reference, slot.address(), now.address(), referent.address(),
                         Access::Op::kCompareExchange};
    if (swap.Perform() == referent.address() && !now) {
      const std::scoped_lock guard(lock_);
      cleared.push_back(reference);
    }
    host().Step();
  };
  if (workers != nullptr) {
    workers->ForEachOf(found_, process);
  } else {
    std::ranges::for_each(found_, process);
  }
  found_.clear();
  if (cleared.empty()) return cleared;
  write ? binding.EnqueueClearedThrough(cleared, write) : binding.EnqueueCleared(cleared);
  return cleared;
}

}  // namespace kelpie::gc

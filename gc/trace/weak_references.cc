#include "gc/trace/weak_references.h"

#include "gc/barrier.h"

namespace kelpie::gc {

void WeakReferences::Keep(Ref reference) {
  const std::scoped_lock guard(lock_);
  found_.push_back(reference);
}

std::vector<Ref> WeakReferences::Process(Binding& binding,
                                         const std::function<Ref(Ref)>& survivor) {
  std::vector<Ref> cleared;
  for (const Ref reference : found_) {
    const Slot slot = reference.SlotAt(reference.shape().referent_offset);
    const Ref referent = slot.Load();
    if (!referent) continue;
    const Ref now = survivor(referent);
    if (now == referent) continue;
    // The program may be clearing the reference too, and one that it has cleared is not enqueued.
    const Access swap = {reference, slot.address(), now.address(), referent.address(),
                         Access::Op::kCompareExchange};
    if (swap.Perform() == referent.address() && !now) cleared.push_back(reference);
    host().Step();
  }
  found_.clear();
  if (!cleared.empty()) binding.EnqueueCleared(cleared);
  return cleared;
}

}  // namespace kelpie::gc

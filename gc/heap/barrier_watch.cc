#include "gc/heap/barrier_watch.h"

#include <utility>

namespace kelpie::gc {

template <Barrier Barriers::* kBarrier>
void BarrierWatch::Watch(Barriers& barriers) {
  if (!(barriers.*kBarrier)) return;
  (barriers.*kBarrier).function = [](Mutator& mutator, const Access& access) {
    BarrierWatch& watch = *mutator.plan->watch_;
    if (kBarrier == &Barriers::reference_write) watch.called_.Store(access.slot, 1);
    const bool nested = std::exchange(mutator.in_barrier, true);
    const uint64_t result = (watch.originals_.*kBarrier).function(mutator, access);
    mutator.in_barrier = nested;
    return result;
  };
}

BarrierWatch::BarrierWatch(Plan& plan, const Arena& arena)
    : originals_(plan.barriers_), called_(arena.addresses(), arena.reference_size()) {
  plan.watch_ = this;
  Barriers& barriers = plan.barriers_;
  Watch<&Barriers::reference_read>(barriers);
  Watch<&Barriers::reference_write>(barriers);
  Watch<&Barriers::primitive_read>(barriers);
  Watch<&Barriers::primitive_write>(barriers);
  Watch<&Barriers::referent_read>(barriers);
  Watch<&Barriers::compare>(barriers);
  if (barriers.reference_write.range_function != nullptr)
    barriers.reference_write.range_function = StoreRange;
  if (barriers.reference_write.copy_function != nullptr)
    barriers.reference_write.copy_function = Copy;
}

bool BarrierWatch::Copy(Mutator& mutator, const RangeCopy& copy) {
  BarrierWatch& watch = *mutator.plan->watch_;
  const bool copied = watch.originals_.reference_write.copy_function(mutator, copy);
  if (copied) watch.called_.Fill(copy.to.range(), 1);
  return copied;
}

void BarrierWatch::StoreRange(Mutator& mutator, Ref object, Address first,
                              std::span<const Ref> values) {
  BarrierWatch& watch = *mutator.plan->watch_;
  watch.called_.Fill(Slots(first, values.size()).range(), 1);
  watch.originals_.reference_write.range_function(mutator, object, first, values);
}

}  // namespace kelpie::gc

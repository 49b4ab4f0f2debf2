#include "gc/heap/census.h"

namespace kelpie::gc {

Census Census::Take(Services& heap, std::span<Thread* const> threads) {
  Census census = {threads, heap.arena().mirror_bit(), {}, heap.immortal_space().count()};
  MarkBitmap seen(heap.arena().range());
  const auto reach = [&](Ref found) {
    const Ref object = census.Canonical(found);
    if (object && seen.Mark<false>(object)) census.objects.push_back(object);
  };
  const auto follow = [&](Slot slot) { reach(slot.Load()); };
  heap.immortal_space().ForEachObject(census.immortals, reach);
  for (Thread* other : census.threads) other->VisitRoots(follow);
  for (size_t next = 0; next < census.objects.size();) {
    const Ref object = census.objects[next++];
    reach(Ref(object.shape().keeper));
    ForEachSlot(object, follow);
  }
  return census;
}

}  // namespace kelpie::gc

#include "gc/trace/copying_trace.h"

#include <algorithm>
#include <cstring>

namespace kelpie::gc {
namespace {

// Below this, a call to memcpy costs more than it saves.
constexpr size_t kMemcpyThreshold = 128;
// Slots taken at a time. Each is one long chain of loads, and the processor can overlap several.
constexpr size_t kInterleaved = 16;
// How far to-space is prefetched.
constexpr size_t kWriteAhead = 1 * kKiB;

}  // namespace

CopyingTrace::CopyingTrace(Heap& heap, const Collection& collection, MovingSpace& from,
                           MovingSpace& to)
    : heap_(heap),
      arena_(heap.arena()),
      space_(from),
      whole_heap_(&from == &to),
      to_(to),
      weak_(collection.clears_soft_references()) {}

// Within one space, no slot is visited twice, so none that is visited refers to a copy.
inline bool CopyingTrace::Moves(Ref object) const {
  return arena_.InRegions(object.address()) &&
         arena_.RegionOf(object.address()).owner.load() == &space_;
}

inline Ref CopyingTrace::Copy(Ref object) {
  const size_t size = object.size();

  const Ref copy(to_.Allocate(size));
  __builtin_prefetch(At<void>(copy.address() + kWriteAhead));
  if (size < kMemcpyThreshold) {
    CopyWords(copy.address(), object.address(), size);
  } else {
    std::memcpy(At<void>(copy.address()), At<void>(object.address()), size);
  }
  object.ForwardTo(copy);
  bytes_copied_ += size;

  return copy;
}

[[gnu::always_inline]] inline void CopyingTrace::Scan(Ref object) {
  weak_.Scan(object, [this](Slot slot) {
    if (slot.Load()) pending_.push_back(slot);
  });
}

[[gnu::always_inline]] inline void CopyingTrace::Trace(Slot slot) {
  Ref object = slot.Load();
  if (Moves(object)) {
    if (object.forwarded()) return slot.Store(object.forwardee());
    slot.Store(object = Copy(object));
  } else if (!object || !whole_heap_ || !arena_.marks().Mark<false>(object)) {
    return;
  }
  Scan(object);
}

void CopyingTrace::Visit(Slot slot) { Trace(slot); }

void CopyingTrace::VisitRoots() {
  for (Thread* thread : heap_.stacks().threads()) {
    thread->VisitRoots([this](Slot root) { Visit(root); });
  }
  if (!whole_heap_) return;
  const ImmortalSpace& immortals = heap_.immortal_space();
  immortals.ForEachObject(immortals.count(), [this](Ref object) { Scan(object); });
}

[[gnu::flatten]] void CopyingTrace::Drain() {
  std::array<Address, kInterleaved> slots{};
  while (!pending_.empty()) {
    const size_t count = std::min(pending_.size(), slots.size());
    for (size_t i = 0; i < count; ++i, pending_.pop_back()) {
      slots[i] = pending_.back().address();
      __builtin_prefetch(At<void>(pending_.back().Load().address()));
    }
    for (size_t i = 0; i < count; ++i) Trace(Slot(slots[i]));
  }
  heap_.stats().bytes_copied += std::exchange(bytes_copied_, 0);
}

void CopyingTrace::ProcessWeakReferences() {
  weak_.Process(heap_.binding(), [this](Ref referent) {
    if (Moves(referent)) return referent.forwarded() ? referent.forwardee() : Ref();
    return !whole_heap_ || arena_.marks().IsMarked(referent) ? referent : Ref();
  });
}

}  // namespace kelpie::gc

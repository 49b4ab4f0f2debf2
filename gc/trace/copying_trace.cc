#include "gc/trace/copying_trace.h"

#include <cstring>

namespace kelpie::gc {
namespace {

// Below this, a call to memcpy costs more than it saves.
constexpr size_t kMemcpyThreshold = 128;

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
  if (size < kMemcpyThreshold) {
    CopyWords(copy.address(), object.address(), size);
  } else {
    std::memcpy(At<void>(copy.address()), At<void>(object.address()), size);
  }
  object.ForwardTo(copy);
  bytes_copied_ += size;
  grey_.push_back(copy);
  return copy;
}

[[gnu::always_inline]] inline void CopyingTrace::Trace(Slot slot) {
  const Ref object = slot.Load();
  if (!object) return;
  if (Moves(object)) {
    slot.Store(object.forwarded() ? object.forwardee() : Copy(object));
  } else if (whole_heap_ && arena_.marks().Mark<false>(object)) {
    grey_.push_back(object);
  }
}

void CopyingTrace::Visit(Slot slot) { Trace(slot); }

void CopyingTrace::VisitRoots() {
  for (Thread* thread : heap_.stacks().threads()) {
    thread->VisitRoots([this](Slot root) { Visit(root); });
  }
  if (!whole_heap_) return;
  const ImmortalSpace& immortals = heap_.immortal_space();
  immortals.ForEachObject(immortals.count(), [this](Ref object) { grey_.push_back(object); });
}

void CopyingTrace::Drain() {
  while (!grey_.empty()) {
    const Ref object = grey_.back();
    grey_.pop_back();
    weak_.Scan(object, [this](Slot slot) { Trace(slot); });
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

#include "gc/trace/copying_trace.h"

#include <algorithm>
#include <cstring>

namespace kelpie::gc {
namespace {

// Below this size, a call to memcpy costs more than it saves.
constexpr size_t kSmall = 128;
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
      weak_(collection.clears_soft_references(), [this](std::span<const Slot> referents) {
        for (const Slot referent : referents) Visit(referent);
        Drain();
      }) {}

// Within one space, no slot is visited twice, so none that is visited refers to a copy.
inline bool CopyingTrace::Moves(Ref object) const {
  return arena_.InRegions(object.address()) &&
         arena_.RegionOf(object.address()).owner.load() == &space_;
}

inline Ref CopyingTrace::Copy(Ref object) {
  const size_t size = object.size();

  const Ref copy(to_.Allocate(size));
  __builtin_prefetch(At<void>(copy.address() + kWriteAhead));
  if (size < kSmall) {
    CopyWords(copy.address(), object.address(), size);
  } else {
    std::memcpy(At<void>(copy.address()), At<void>(object.address()), size);
  }
  object.ForwardTo(copy);
  bytes_copied_ += size;

  return copy;
}

inline CopyingTrace::Edge* CopyingTrace::MakeRoom(size_t count) {
  if (pending_ + count > stack_.size()) [[unlikely]] {
    stack_.resize(2 * (pending_ + count));
  }
  return stack_.data() + pending_;
}

inline bool CopyingTrace::HasUnmarkedKeeper(const Shape& shape) const {
  return shape.keeper != 0 && whole_heap_ && !arena_.marks().IsMarked(Ref(shape.keeper));
}

[[gnu::always_inline]] inline void CopyingTrace::Scan(Ref object) {
  if (const Shape& shape = object.shape(); HasUnmarkedKeeper(shape)) {
    *MakeRoom(1) = {AddressOf(&shape.keeper), Ref(shape.keeper)};
    ++pending_;
  }
  weak_.Scan(object, [this](Slot slot) {
    const Ref target = slot.Load();
    if (!target) return;
    *MakeRoom(1) = {slot.address(), target};
    ++pending_;
  });
}

void CopyingTrace::Trace(Edge edge) {
  const Slot slot(edge.slot);
  Ref object = edge.object;
  if (Moves(object)) {
    if (object.forwarded()) return slot.Store(object.forwardee());
    slot.Store(object = Copy(object));
  } else if (!object || !whole_heap_ || !arena_.marks().Mark<false>(object)) {
    return;
  }
  Scan(object);
}

// Trace(), for small objects with only fields. It takes half the time, as it makes no call and so
// keeps all in registers, and as it never loads what it has just stored.
[[gnu::noinline]] size_t CopyingTrace::TraceCommonCases(std::span<const Edge> edges) {
  if (to_.available() < edges.size() * kSmall) return 0;
  Edge* top = MakeRoom(edges.size() * kSmall / kWordSize);
  const RegionTable& owners = arena_.owners();
  const unsigned from = 1U << space_.index();
  const Address first = to_.Allocate(0);
  Address next = first;
  const Edge* edge = edges.data();
  for (; edge != std::to_address(edges.end()); ++edge) {
    const auto [slot, object] = *edge;
    if (owners[object.address()] != from) break;
    if (object.forwarded()) {
      Slot(slot).Store(object.forwardee());
      continue;
    }
    const Shape& shape = object.shape();
    const size_t size = shape.fixed_size;
    if (shape.is_array() || shape.referent_offset != 0 || size > kSmall) break;
    if (HasUnmarkedKeeper(shape)) break;
    const Ref copy(std::exchange(next, next + size));
    __builtin_prefetch(At<void>(next + kWriteAhead));
    for (const uint32_t offset : shape.reference_offsets) {
      if (const Ref target = object.SlotAt(offset).Load())
        *top++ = {copy.address() + offset, target};
    }
    CopyWords(copy.address(), object.address(), size);
    object.ForwardTo(copy);
    Slot(slot).Store(copy);
  }
  pending_ = top - stack_.data();
  to_.Allocate(next - first);
  bytes_copied_ += next - first;
  return edge - edges.data();
}

void CopyingTrace::Visit(Slot slot) { Trace({slot.address(), slot.Load()}); }

void CopyingTrace::VisitRoots() {
  for (Thread* thread : heap_.stacks().threads()) {
    thread->VisitRoots([this](Slot root) { Visit(root); });
  }
  if (!whole_heap_) return;
  const ImmortalSpace& immortals = heap_.immortal_space();
  immortals.ForEachObject(immortals.count(), [this](Ref object) { Scan(object); });
}

void CopyingTrace::Drain() {
  std::array<Edge, kInterleaved> batch{};
  while (pending_ != 0) {
    const std::span edges(batch.data(), std::min(pending_, batch.size()));
    for (Edge& edge : edges) {
      edge = stack_[--pending_];
      __builtin_prefetch(At<void>(edge.object.address()));
    }
    for (const Edge edge : edges.subspan(TraceCommonCases(edges))) Trace(edge);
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

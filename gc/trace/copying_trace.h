// A serial, stop-the-world trace that copies every live object of one space.
#pragma once

#include <vector>

#include "gc/heap.h"
#include "gc/space/moving_space.h"
#include "gc/trace/weak_references.h"

namespace kelpie::gc {

class CopyingTrace {
 public:
  // Traces the whole heap. It copies within `space`, and marks the live objects of all the others.
  CopyingTrace(Heap& heap, const Collection& collection, MovingSpace& space)
      : CopyingTrace(heap, collection, space, space) {}
  // Traces only `from`, and takes everything else to be live. The plan must Visit() each slot
  // elsewhere that refers into it.
  CopyingTrace(Heap& heap, const Collection& collection, MovingSpace& from, MovingSpace& to);

  // Visits every stack; and if it traces the whole heap, every immortal object.
  void VisitRoots();
  // Copies what `slot` refers to, unless that has been done, and updates it.
  void Visit(Slot slot);

  // Visits everything reachable from what has been visited.
  void Drain();

  // Clears the weak references to objects that were not reached, and updates the others. It copies
  // what awaits finalization.
  void ProcessWeakReferences();

 private:
  // A slot that has yet to be traced, and what it holds.
  struct Edge {
    Address slot;
    Ref object;
  };

  void Trace(Edge edge);
  // Traces some first few of `edges`, and returns how many.
  size_t TraceCommonCases(std::span<const Edge> edges);
  void Scan(Ref object);
  Ref Copy(Ref object);
  bool Moves(Ref object) const;
  bool HasUnmarkedKeeper(const Shape& shape) const;
  // Returns the top of the stack, with room above it for `count` edges.
  Edge* MakeRoom(size_t count);

  Heap& heap_;
  Arena& arena_;
  MovingSpace& space_;
  const bool whole_heap_;
  CopyBuffer to_;
  WeakReferences weak_;
  std::vector<Edge> stack_;
  size_t pending_ = 0;  // How much of stack_ is in use.
  size_t bytes_copied_ = 0;
};

}  // namespace kelpie::gc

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

  // Clears the weak references to objects that were not reached, and updates the others.
  void ProcessWeakReferences();

 private:
  void Trace(Slot slot);
  void Scan(Ref object);
  Ref Copy(Ref object);
  bool Moves(Ref object) const;

  Heap& heap_;
  Arena& arena_;
  MovingSpace& space_;
  const bool whole_heap_;
  CopyBuffer to_;
  WeakReferences weak_;
  std::vector<Slot> pending_;
  size_t bytes_copied_ = 0;
};

}  // namespace kelpie::gc

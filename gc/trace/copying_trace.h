// A serial, stop-the-world trace that copies every live object of one space to fresh regions of the
// same space, and marks the live objects of all other spaces.
#pragma once

#include <vector>

#include "gc/heap.h"
#include "gc/space/moving_space.h"
#include "gc/trace/weak_references.h"

namespace kelpie::gc {

class CopyingTrace {
 public:
  CopyingTrace(Heap& heap, const Collection& collection, MovingSpace& space);

  // Visits every stack and every immortal object.
  void VisitRoots();

  // Visits everything reachable from what has been visited.
  void Drain();

  // Clears the weak references to objects that were not reached, and updates the others.
  void ProcessWeakReferences();

 private:
  void Visit(Slot slot);
  Ref Copy(Ref object);
  bool Moves(Ref object) const;

  Heap& heap_;
  Arena& arena_;
  MovingSpace& space_;
  CopyBuffer to_;
  WeakReferences weak_;
  std::vector<Ref> grey_;
  size_t bytes_copied_ = 0;
};

}  // namespace kelpie::gc

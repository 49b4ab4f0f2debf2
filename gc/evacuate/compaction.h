// Parallel, stop-the-world evacuation of marked regions. Each region is freed as soon as it has
// been copied, and can take the next one's objects, so a few spare regions are all the room it
// needs.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "gc/evacuate/forwarding.h"
#include "gc/heap/heap.h"

namespace kelpie::gc {

class Compaction {
 public:
  Compaction(Heap& heap, BufferedSpace& space) : heap_(heap), space_(space) {}

  // Moves the marked objects out of `regions`. References still hold the old addresses afterwards.
  // The workers call `copied` for each copy, if it is given.
  void Evacuate(const std::vector<Region*>& regions, const std::function<void(Ref)>& copied = {});

  // Updates every root, and every slot of a marked or moved object. Marking began in `era`.
  void UpdateReferences(uint64_t era);

 private:
  void Update(Slot slot) const;

  Heap& heap_;
  BufferedSpace& space_;
  std::vector<std::unique_ptr<Forwarding>> forwardings_;  // By Arena::IndexOf().
};

}  // namespace kelpie::gc

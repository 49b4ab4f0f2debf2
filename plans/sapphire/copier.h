// Fills in replicas from their originals, while the program may be writing to both.
#pragma once

#include <vector>

#include "gc/evacuate/replication.h"

namespace kelpie::plans::sapphire {

// One for each worker.
class Copier {
 public:
  Copier(gc::Heap& heap, const gc::Replication& replication, unsigned worker);

  // Every marked object of the region has a replica, and the write barrier is on.
  void CopyRegion(const gc::Region& region);

 private:
  void CopyBatch();
  bool CopyByTransaction();
  void CopyByCompareAndSwap(gc::Ref original);
  void CopyReference(gc::Slot to, gc::Slot from) const;
  // A replica refers only to replicas, and to objects that are not moving.
  gc::Ref Translate(gc::Ref target) const {
    return replication_.IsMoving(target) ? gc::Replication::Current(target) : target;
  }

  gc::Heap& heap_;
  const gc::Replication& replication_;
  const unsigned worker_;
  const size_t batch_limit_;
  std::vector<gc::Ref> batch_;
  size_t batch_bytes_ = 0;
  std::vector<uint8_t> is_reference_;  // For each four bytes of the object that is being copied.
};

}  // namespace kelpie::plans::sapphire

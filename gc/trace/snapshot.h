// Concurrent marking by snapshot at the beginning: whatever was reachable when marking began gets
// marked, and so does whatever is allocated meanwhile.
//
// The plan's barriers must keep the snapshot whole. From Begin() until Mark() returns, they pass
// each reference that is overwritten to KeepAlive(); and until ProcessWeakReferences() returns,
// they read referents through ReadReferent().
#pragma once

#include <array>
#include <memory>

#include "gc/trace/marker.h"

namespace kelpie::gc {

class Snapshot {
 public:
  explicit Snapshot(Heap& heap) : heap_(heap) {}

  // Takes the snapshot, in constant time. Only in a pause.
  void Begin(const Collection& collection);

  // Marks beside mutators. Ends with a short pause, in which it also calls `at_end`.
  void Mark(Collection& collection, const std::function<void()>& at_end);

  // Runs beside mutators.
  void ProcessWeakReferences();

  bool marking() const { return marking_; }

  // Marks tell what is live among objects allocated before this era.
  uint64_t era() const { return era_; }

  // For Plan::RefreshStack(), while marking().
  void ShadeStack(Thread& thread) { marker_->ShadeStack(thread); }

  // For barriers.
  void KeepAlive(Mutator& mutator, Ref object);
  Ref ReadReferent(Mutator& mutator, const Access& access);

 private:
  struct alignas(kCacheLine) Log {
    size_t size = 0;
    std::array<Ref, 255> objects;
  };

  void Flush(Log& log);

  Heap& heap_;
  std::unique_ptr<Marker> marker_;
  bool marking_ = false;  // Changes only in pauses.
  uint64_t era_ = 0;
  size_t immortal_count_ = 0;
  std::array<std::unique_ptr<Log>, kMaxMutators> logs_;
};

}  // namespace kelpie::gc

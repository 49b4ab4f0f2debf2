// Concurrent marking by snapshot at the beginning: whatever was reachable when marking began gets
// marked, and so does whatever is allocated meanwhile. It needs no pause, only checkpoints.
//
// The plan's barriers must keep the snapshot whole. While the flag kMarking is on, they call
// BeforeWrite(); and while kGuardingReferents is, they pass referents through FilterReferent().
#pragma once

#include <array>
#include <memory>

#include "gc/heap.h"
#include "gc/trace/marker.h"

namespace kelpie::gc {

class Snapshot {
 public:
  // See Heap::SetFlags(). A plan's own flags are kFirstFreeFlag and the bits above it.
  static constexpr uint64_t kMarking = 1;
  static constexpr uint64_t kGuardingReferents = 2;
  static constexpr uint64_t kFirstFreeFlag = 4;

  explicit Snapshot(Heap& heap) : heap_(heap) {}

  // Marks the heap and then clears weak references, as two phases beside mutators.
  void Run(Collection& collection);

  // Or the collector calls these in turn, beginning in one of the two ways.
  void Begin(Collection& collection, Marker::Loader loader = {});
  void BeginInPause(Collection& collection);
  void Mark(Collection& collection);
  // Returns the references that it has cleared. Afterwards no mutator has either flag on.
  std::vector<Ref> ProcessWeakReferences(Collection& collection);

  bool marking() const { return state_.load() != State::kDone; }
  // Marks tell what is live among objects allocated before this era.
  uint64_t era() const { return era_; }

  // For Plan::RefreshRoots(), while marking().
  void Shade(std::span<const Slot> roots) { marker_->Shade(roots); }

  // For barriers. Keeps both the old and the new value of a slot: the new one may be from a stack
  // that has not been scanned. After BeginInPause(), KeepAlive() for the old one is enough.
  void BeforeWrite(Mutator& mutator, const Access& access) {
    KeepAlive(mutator, Slot(access.slot).Load());
    KeepAlive(mutator, Ref(access.value));
  }
  void KeepAlive(Mutator& mutator, Ref object);
  // What a program that has read `referent`, by `op`, is to get: that, or null if it has died.
  Ref FilterReferent(Mutator& mutator, Ref referent, Access::Op op);

 private:
  // Marking goes from kEnding to kDone, unless a mutator revives a referent and puts it back first.
  enum class State : uint8_t { kTracing, kEnding, kDone };

  struct alignas(kCacheLine) Log {
    size_t size = 0;
    std::array<Ref, 255> objects;
  };

  void Take(Collection& collection);
  void Flush(const Mutator& mutator);

  Heap& heap_;
  std::unique_ptr<Marker> marker_;
  std::atomic<State> state_ = State::kDone;
  uint64_t era_ = 0;
  size_t immortal_count_ = 0;
  std::array<std::unique_ptr<Log>, kMaxMutators> logs_;
};

}  // namespace kelpie::gc

// What the toolkit asks of the language runtime that it manages memory for.
//
// There are just two kinds of root: the stacks of threads, and immortal objects. A runtime keeps
// its global references in immortal objects, where the plan's barriers see the changes that its
// threads make.
#pragma once

#include <atomic>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "gc/base/sync.h"
#include "gc/model/barrier.h"
#include "gc/model/mutator.h"
#include "gc/model/object.h"
#include "gc/model/recent_pauses.h"

namespace kelpie::gc {

class AtomicBlock;

using RootVisitor = std::function<void(Slot)>;
// Performs a store that is made on the collector's thread, and tells the plan of it.
using Writer = std::function<uint64_t(const Access&)>;

// A boundary between two frames of a stack. Apart from the two ends, it means something only to the
// binding, and stays valid while the frame above it is on the stack.
struct StackPlace {
  static constexpr Address kTop = 0;
  static constexpr Address kBottom = ~Address{0};

  Address frame = kTop;
  Address context = 0;
};

// A thread of the program. It runs on a Mutator, and not always on the same one.
class Thread {
 public:
  virtual ~Thread() = default;

  // Visits each reference on the stack exactly once. The thread is suspended, or is the caller.
  void VisitRoots(const RootVisitor& visit) { VisitFrames({}, StackPlace::kBottom, ~0U, visit); }

  // Visits the references in the frames from `from` down, and returns where it stopped: at `end`,
  // or as soon as it can after `count` frames. The thread's roots outside frames count as being at
  // the top. Below the watermark, this may be called while the thread runs.
  virtual StackPlace VisitFrames(StackPlace from, Address end, unsigned count,
                                 const RootVisitor& visit) = 0;
  // From now on the thread must call Stacks::CrossWatermark() before it uses a frame below `place`.
  // This replaces the last watermark; at the bottom, there is none.
  virtual void SetWatermark(StackPlace place) = 0;

  // Called by the thread itself: sleeps, suspended, until Unpark(). Returns at once if that has
  // been called since the last time, and may return for no reason.
  virtual void Park() = 0;
  virtual void Unpark() = 0;

  virtual std::string name() const = 0;
  // For logs: where in the program the thread is, if the binding can tell. Its stack is walkable.
  virtual std::string Whereabouts() { return {}; }

  // The mutator that the thread is running on.
  Mutator& mutator() const { return *mutator_; }

  // The block that the thread's accesses are part of, or null. Only the running thread sets it.
  AtomicBlock* atomic_block() const { return atomic_block_; }
  void set_atomic_block(AtomicBlock* block) {
    atomic_block_ = block;
    mutator_->barrier_words[kAtomicBlockWord] = AddressOf(block);
  }

  // A poll below this address takes its yieldpoint. Gate::Resume() copies it to the mutator.
  Address stack_limit = 0;
  // For reporting that memory has run out: while this is set, allocation never waits for a
  // collection, and may go a little past the heap's size.
  bool overdraws = false;
  // It is the runtime's own, so the program does not feel its pauses, and they are not counted.
  bool in_background = false;

 private:
  friend class Gate;
  friend class Meter;
  friend class Stacks;
  friend class Timeline;

  enum class Holder : uint8_t { kNobody, kItself, kCollector };
  // The frames from `begin` down to the next segment, and when they were last refreshed.
  struct Segment {
    StackPlace begin;
    uint64_t epoch;
  };

  Mutator* mutator_ = nullptr;
  std::atomic<Holder> holder_ = Holder::kNobody;  // Who may touch the stack.
  std::atomic<uint64_t> epoch_ = 0;               // Of the frames above the watermark: see Stacks.
  SpinLock frames_lock_;                          // Guards the watermark, and all below it.
  std::atomic<bool> wants_frames_ = false;        // The thread is waiting for that lock.
  std::vector<Segment> segments_;  // Deepest first. The last begins at the watermark.
  AtomicBlock* atomic_block_ = nullptr;
  RecentPauses pauses_;
  uint32_t track_ = 0;
  size_t index_ = 0;
};

class Binding {
 public:
  virtual ~Binding() = default;

  // For a plan: takes the reference objects whose referents its collection has just found dead.
  // They are roots until the collection ends, and are enqueued then: see gc/heap/enqueuer.h.
  void EnqueueLater(std::span<const Ref> references) {
    waiting_.insert(waiting_.end(), references.begin(), references.end());
  }
  // Enqueues them at once. Called on the collector's thread, perhaps beside mutators. It may not
  // allocate, and stores references only by `write`.
  virtual void Enqueue(std::span<const Ref> references, const Writer& write) = 0;

  // For the verifier: whether `address` is that of a Shape, and names for its messages.
  virtual bool IsShape(Address address) const = 0;
  virtual std::string TypeName(const Shape& shape) const = 0;
  virtual std::string FieldName(const Shape& shape, size_t offset) const = 0;

 private:
  friend class Enqueuer;

  std::vector<Ref> waiting_;
};

}  // namespace kelpie::gc

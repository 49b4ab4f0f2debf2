// A plan is one garbage collector. In its constructor it makes its spaces, routes allocation to
// them and sets its barriers; in Collect() it lists its phases. See plans/semispace for a whole
// one.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>

#include "gc/heap/collection.h"
#include "gc/heap/throttle.h"
#include "gc/model/atomic_block.h"
#include "gc/model/barrier.h"
#include "gc/model/binding.h"
#include "gc/space/space.h"

namespace kelpie::gc {

class BarrierWatch;
class Heap;

// What the program has asked for an object. Size comes first: a large object is always in the large
// space, unless it is immortal. Of two that a class inherits, the later here counts, as the
// stricter.
enum class Placement : uint8_t { kOrdinary, kConcurrent, kNonMoving, kImmortal };

class Plan : NonCopyable {
 public:
  explicit Plan(Heap& heap);
  virtual ~Plan() = default;

  // Runs one collection, on the collector thread. Unless the plan is registered as concurrent,
  // every mutator is stopped throughout, and a new era has begun.
  virtual void Collect(Collection& collection) = 0;

  // How much of the heap mutators must leave free for the next collection to copy into. This and
  // the next are called by mutators as they refill their buffers, so by many at once.
  virtual size_t Reserve() const { return 0; }

  // How much of what its spaces hold the program can expect to be given again, for the Pacer.
  virtual size_t ReusableBytes() const { return SpaceFor(Placement::kOrdinary)->hole_bytes(); }

  // Whether to start a collection although the heap is not yet full. Not asked during one. Unless
  // overridden, a concurrent plan starts in time to end before memory does, and others never early.
  virtual bool ShouldStartCollection();

  // The fastest that the program may allocate if the collection under way is to free memory in
  // time, in bytes a nanosecond. Mutators ask as they refill their buffers, and wait in short steps
  // to keep to it. Only for a concurrent plan; Pacer::AllowedRate() is one answer.
  virtual double AllowedRate() { return Throttle::kUnlimited; }

  // Called by a mutator that has just been given a buffer, or the pages of a large object. There is
  // no yieldpoint between this and the first use of the memory.
  virtual void NoteNewMemory(Mutator& /*mutator*/, const Space& /*space*/, Range /*memory*/) {}

  // After Stacks::Invalidate(), called once for each root of each stack, a few frames at a time,
  // before its thread uses it. `since` is the epoch of their last refresh. Runs beside mutators,
  // and beside other calls of itself.
  virtual void RefreshRoots(std::span<const Slot> /*roots*/, uint64_t /*since*/) {}

  // For a plan registered with `atomic_blocks`. Called by a running thread, which it may suspend.
  virtual std::unique_ptr<AtomicBlock> BeginAtomicBlock(Thread& /*thread*/) { return nullptr; }

  // Called by a thread each time it takes a yieldpoint. Mutator::ArmPoll() asks for one.
  virtual void AtYieldpoint(Thread& /*thread*/) {}

  // A few words that --verify adds when it names an object in a report, such as its age.
  virtual std::string DescribeForVerifier(Ref /*object*/) const { return {}; }

  // Where small objects go. Null for kImmortal.
  BufferedSpace* SpaceFor(Placement placement) const {
    return routes_[static_cast<size_t>(placement)];
  }
  const Barriers& barriers() const { return barriers_; }

 protected:
  Heap& heap() const { return heap_; }

  // A plan must route kOrdinary. Unless it says otherwise, kConcurrent goes to the same space and
  // kNonMoving to the heap's shared one. Routes are compiled in, and so cannot change later.
  void Route(Placement placement, BufferedSpace& space);

  // They are compiled in too.
  void SetBarriers(Barriers barriers);

 private:
  friend class BarrierWatch;

  Heap& heap_;
  std::array<BufferedSpace*, 4> routes_{};
  Barriers barriers_;
  BarrierWatch* watch_ = nullptr;
};

template <auto kFunction>
struct MemberCaller;
template <typename Own, typename Result, typename... Args,
          Result (Own::*kFunction)(Mutator&, Args...)>
struct MemberCaller<kFunction> {
  static Result Call(Mutator& mutator, Args... arguments) {
    return (static_cast<Own&>(*mutator.plan).*kFunction)(mutator, arguments...);
  }
};

// Makes a barrier's function of one of the plan's members: kMember<&Mine::WriteReference>.
template <auto kFunction>
inline constexpr auto kMember = &MemberCaller<kFunction>::Call;

}  // namespace kelpie::gc

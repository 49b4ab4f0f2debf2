// Concurrent marking by snapshot at the beginning: whatever was reachable when marking began gets
// marked, and so does whatever is allocated meanwhile. It needs no pause, only checkpoints.
//
// The plan's barriers must keep the snapshot whole. While the flag kMarking is on, they call
// BeforeWrite(); and while kGuardingReferents is, they pass referents through FilterReferent().
#pragma once

#include <array>
#include <memory>

#include "gc/heap/heap.h"
#include "gc/trace/marker.h"

namespace kelpie::gc {

class Snapshot : NonCopyable {
 public:
  // See Heap::SetFlags(). A plan's own flags are kFirstFreeFlag and the bits above it.
  static constexpr uint64_t kMarking = 1;
  static constexpr uint64_t kGuardingReferents = 2;
  static constexpr uint64_t kFirstFreeFlag = 4;

  // Two snapshots can be under way at once, if their scopes are apart. The second needs two flags
  // of its own.
  explicit Snapshot(Heap& heap, uint64_t marking_flag = kMarking,
                    uint64_t guarding_flag = kGuardingReferents)
      : heap_(heap), marking_flag_(marking_flag), guarding_flag_(guarding_flag) {}
  ~Snapshot();

  // Marks the heap and then clears weak references, as two phases beside mutators.
  void Run(Collection& collection);

  // Or the collector calls these in turn, beginning in one of the two ways. Each begins an era in
  // which objects are born marked, and that lasts until the plan begins another. Each leaves the
  // stacks to be scanned a little at a time, through Plan::RefreshRoots().
  void Begin(Collection& collection, Marker::Loader loader = {});
  // This one makes a short pause of its own, and so lets the write barrier do less.
  void BeginInPause(Collection& collection);
  void Mark(Collection& collection);
  // Returns the references that it has cleared. Afterwards no mutator has either flag on.
  std::vector<Ref> ProcessWeakReferences(Collection& collection, const Writer& write = {});

  // A third way to begin is Prepare(), and then one of the next two. Each is a brief pause, in
  // whose commit `also` runs. They abandon allocation buffers: see Heap::AbandonBuffers().
  Marker& Prepare(const Collection& collection, Marker::Loader loader = {});
  void TakeBriefly(Collection& collection, const std::function<void()>& also);
  // For the marker's scope alone, whose roots are the stacks and what the plan shades. It begins no
  // era, so `also` must keep new objects out of the scope.
  void TakePartBriefly(Collection& collection, const std::function<void()>& also);
  // And Mark() is these two.
  void Trace(const Interlude& interlude = {});
  void Finish(Collection& collection, const Interlude& interlude = {});

  bool marking() const { return state_.load() != State::kDone; }
  // Marks tell what is live among objects allocated before this era.
  uint64_t era() const { return era_; }

  // For Plan::RefreshRoots(), while marking().
  void Shade(std::span<const Slot> roots) { marker_->Shade(roots); }
  // For the collector's threads, likewise.
  void Shade(std::span<const Ref> objects) { marker_->Shade(objects); }

  // For barriers. Keeps both the old and the new value of a slot: the new one may be from a stack
  // that has not been scanned. After BeginInPause(), KeepAlive() for the old one is enough.
  void BeforeWrite(Mutator& mutator, const Access& access) {
    KeepAlive(mutator, Slot(access.slot).Load());
    KeepAlive(mutator, Ref(access.value));
  }
  void KeepAlive(Mutator& mutator, Ref object);
  // What a program that has read `referent`, by `op`, is to get: that, or null if it has died. It
  // goes by marks only while kGuardingReferents is on, so it may be called at any time.
  Ref FilterReferent(Mutator& mutator, Ref referent, Access::Op op);

  // A plan's whole Barriers::referent_read. `kSnapshot` is the plan's member, as in
  // &Mine::snapshot_. A plan with a read barrier also gives that as `kRead`, and the flags under
  // which it is needed.
  template <auto kSnapshot, Barrier::Function kRead = Barrier::Plainly>
  static Barrier ReferentBarrier(uint64_t read_flags = 0) {
    const auto function = [](Mutator& mutator, const Access& access) {
      return Of(*mutator.plan, kSnapshot)
          .FilterReferent(mutator, Ref(kRead(mutator, access)), access.op)
          .address();
    };
    return {function, Filter::While(kGuardingReferents | read_flags)};
  }

 private:
  // Marking goes from kEnding to kDone, unless a mutator revives a referent and puts it back first.
  enum class State : uint8_t { kTracing, kEnding, kDone };

  struct alignas(kCacheLine) Log {
    std::atomic<size_t> size = 0;
    std::array<std::atomic<Ref>, 255> objects;
  };

  template <typename Owner>
  static Snapshot& Of(Plan& plan, Snapshot Owner::* member) {
    return static_cast<Owner&>(plan).*member;
  }

  bool IsLive(Ref object) const {
    return !scope_.Contains(object) || heap_.arena().marks().IsMarked(object);
  }
  void StartTracing();
  void Take(Collection& collection);
  // The collector may call this beside the log's mutator.
  void ShadeLogged(const Log& log);

  Heap& heap_;
  const uint64_t marking_flag_;
  const uint64_t guarding_flag_;
  std::unique_ptr<Marker> marker_;
  Scope scope_;
  std::atomic<State> state_ = State::kDone;
  uint64_t era_ = 0;
  size_t immortal_count_ = 0;
  std::array<std::atomic<Log*>, kMaxMutators> logs_{};  // Each is made when first needed.
};

}  // namespace kelpie::gc

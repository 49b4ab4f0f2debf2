// A parallel trace, whose treatment of each object is the plan's: to mark it, copy it, do either,
// or leave it. Marker and CopyingTrace are this, each with a policy of its own.
//
//   struct MarkAll : TracePolicy {
//     Treatment Treat(Ref) const { return Treatment::Mark(); }
//   };
//   Trace trace(heap, collection, MarkAll());
//   trace.VisitStacks();
//   trace.VisitImmortals();
//   trace.Drain();
//   trace.ProcessWeakReferences();
//
// It adds what it marks to Region::live_bytes, and what it copies to Stats::bytes_copied. It
// follows each Shape::keeper, and revives what awaits finalization.
#pragma once

#include <functional>
#include <memory>
#include <type_traits>
#include <vector>

#include "gc/heap/heap.h"
#include "gc/trace/trace_worker.h"

namespace kelpie::gc {

// Except where it says otherwise, only the collector's thread calls this.
class Trace : NonCopyable {
 public:
  // The marks are the arena's, unless others are given.
  template <std::derived_from<TracePolicy> Policy>
  Trace(Heap& heap, const Collection& collection, const Policy& policy, MarkBitmap* marks = nullptr)
      : Trace(heap, collection, marks, Policy::kMoves, Policy::kMarksCopies,
              !std::is_same_v<decltype(&Policy::Follow), decltype(&TracePolicy::Follow)>) {
    while (workers_.size() < state_.workers)
      workers_.push_back(std::make_unique<PolicyWorker<Policy>>(state_, policy));
  }
  ~Trace();

  // ---- Where to start. ----

  // Treats what `slot` refers to, and updates it at once.
  void Visit(Slot slot) { workers_[0]->Visit(slot); }
  // Visits each root of each thread. Only in a pause.
  void VisitStacks();
  // Scans every immortal object, or the first `count`.
  void VisitImmortals() { VisitImmortals(heap_.immortal_space().count()); }
  void VisitImmortals(size_t count);
  // Has Drain() scan objects that are live and will not move, marked or not. For a remembered set
  // of objects.
  void Scan(std::span<const Ref> objects) { Add(objects, TraceItem::kRescan); }

  // These have Drain() treat objects that will not move. Any thread may call them, at any time.
  void Shade(std::span<const Ref> objects) { Add(objects, TraceItem::kReach); }
  void Shade(std::span<const Slot> roots) { state_.pool.GiveRoots(roots); }

  // ---- Then these two, in turn. ----

  // Treats all that is reachable from those, using every worker.
  void Drain(const Interlude& interlude = {});
  bool has_work() const { return state_.pool.has_work() || workers_[0]->has_work(); }

  // Clears the weak references to objects that were not reached, updates the others, and traces
  // what awaits finalization. Returns the references that it has enqueued. In a pause, --verify
  // first checks that all that is reachable has been marked.
  std::vector<Ref> ProcessWeakReferences() { return Enqueue(SettleWeakReferences()); }

  // The same in two halves. `before_reviving` is called if more is about to be traced. The shapes
  // of dead objects may be freed from the moment of Enqueue(), which makes its stores by `write` if
  // that is given.
  std::vector<Ref> SettleWeakReferences(std::function<void()> before_reviving = {});
  std::vector<Ref> Enqueue(std::vector<Ref> references, const Writer& write = {});

  // After Drain(): where `object`, which is not null, is now; or null if it has died.
  Ref Survivor(Ref object) const { return workers_[0]->Survivor(object); }

  // For a trace that by design leaves some reachable objects unmarked, and does not Leave() them.
  void SkipVerifying() { verifies_ = false; }

 private:
  // A policy that `follows` references may be counting them, so it must hear of each.
  Trace(Heap& heap, const Collection& collection, MarkBitmap* marks, bool moves, bool verifies,
        bool follows);

  void Add(std::span<const Ref> objects, Address task);
  void Revive(std::span<const Slot> referents);

  Heap& heap_;
  const Collection& collection_;
  const bool moves_;
  bool verifies_;
  TraceState state_;
  std::vector<std::unique_ptr<TraceWorker>> workers_;
  std::function<void()> before_reviving_;
};

}  // namespace kelpie::gc

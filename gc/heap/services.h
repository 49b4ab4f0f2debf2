// The lowest parts of a heap, which every other uses. Three classes build on this one in turn: Gate
// lets threads in and out, RuntimeHeap is what a language runtime calls, and Heap is what a plan
// calls.
#pragma once

#include <memory>
#include <vector>

#include "gc/base/workers.h"
#include "gc/heap/options.h"
#include "gc/heap/progress.h"
#include "gc/heap/registry.h"
#include "gc/mutators/handshake.h"
#include "gc/mutators/stacks.h"
#include "gc/mutators/transactions.h"
#include "gc/observe/meter.h"
#include "gc/observe/stats.h"
#include "gc/observe/timeline.h"
#include "gc/space/immortal_space.h"
#include "gc/space/large_space.h"
#include "gc/space/non_moving_space.h"

namespace kelpie::gc {

class Plan;
class Verifier;

class Services : NonCopyable {
 public:
  Plan& plan() const { return *plan_; }
  const PlanInfo& plan_info() const { return plan_info_; }
  const HeapOptions& options() const { return options_; }
  Binding& binding() const { return binding_; }

  Stats& stats() { return stats_; }
  Meter& meter() const { return meter_; }
  // Null unless HeapOptions::timeline.
  Timeline* timeline() const { return timeline_.get(); }
  // Null without --verify.
  Verifier* verifier() const { return verifier_; }

  Arena& arena() { return arena_; }
  LargeSpace& large_space() { return large_space_; }
  NonMovingSpace& non_moving_space() { return non_moving_space_; }
  ImmortalSpace& immortal_space() { return immortal_space_; }
  const std::vector<BufferedSpace*>& buffered_spaces() const { return buffered_spaces_; }
  Handshake& handshake() { return handshake_; }
  Stacks& stacks() { return stacks_; }
  Transactions& transactions() { return transactions_; }
  Workers& workers() { return workers_; }
  Progress& progress() { return progress_; }

  // Null if `object` is in no space, which means that it is not an object.
  const Space* SpaceOf(Ref object) const;

 protected:
  Services(Binding& binding, HeapOptions options, Stacks::Refresher refresher);
  ~Services() = default;

  Binding& binding_;
  const HeapOptions options_;
  const PlanInfo plan_info_;
  Stats stats_;
  Arena arena_;
  mutable Meter meter_{stats_, arena_};
  LargeSpace large_space_{arena_, "large"};
  NonMovingSpace non_moving_space_{arena_, "non-moving"};
  ImmortalSpace immortal_space_{arena_, "immortal"};
  std::vector<BufferedSpace*> buffered_spaces_;
  std::unique_ptr<Timeline> timeline_;
  Handshake handshake_{stats_.brief_pauses};
  Stacks stacks_;
  Transactions transactions_;
  Workers workers_;
  Progress progress_{plan_info_.concurrent};
  // Heap makes and owns these two.
  Verifier* verifier_ = nullptr;
  Plan* plan_ = nullptr;
};

}  // namespace kelpie::gc

// The heap joins one plan to one language runtime. This class is what plans call: the operations
// below, and the parts of services.h. The runtime calls only its base, RuntimeHeap.
#pragma once

#include "gc/base/check.h"
#include "gc/heap/runtime_heap.h"
#include "gc/heap/verifier.h"

namespace kelpie::gc {

class Heap : public RuntimeHeap {
 public:
  // Throws UsageError for an unknown plan, and std::bad_alloc if the address space is refused.
  Heap(Binding& binding, HeapOptions options);
  ~Heap();

  using Gate::BeginEra;
  using Services::arena;
  using Services::binding;
  using Services::buffered_spaces;
  using Services::handshake;
  using Services::immortal_space;
  using Services::large_space;
  using Services::non_moving_space;
  using Services::progress;
  using Services::stacks;
  using Services::timeline;
  using Services::transactions;
  using Services::verifier;
  using Services::workers;

  Driver& driver() { return driver_; }
  // Only for a plan with `mutator_transactions`.
  Protocol& protocol() {
    Check(protocol_ != nullptr, "the plan is not registered with mutator_transactions");
    return *protocol_;
  }

  // The value of one of the plan's options.
  uint64_t Tuning(std::string_view name) const;

  // Makes a space known to the heap. Plan::Route() does this too. Only in the plan's constructor.
  void AddSpace(BufferedSpace& space);

  // For a brief pause that has invalidated the stacks: each mutator drops its buffer in `space`, or
  // its slot buffer, before it runs again. The rest of an allocation buffer is not given back.
  // Its objects end at the first header that is zero, as do those of any buffer that is not full.
  void AbandonBuffers(const BufferedSpace& space) { Abandon(space.index()); }
  void AbandonSlotBuffers() { Abandon(kMaxSpaces); }

  // Stacks::RefreshAll(), on every worker.
  void RefreshStacks();

  // These change Mutator::barrier_words. A mutator sees the change once it has been stopped, by a
  // pause or a checkpoint, and perhaps sooner; but never between two of its yieldpoints.
  void SetBarrierWord(unsigned index, uint64_t value) { barrier_words_.at(index).store(value); }
  // Turns bits of the flags word on or off. Snapshot has the lowest two.
  void SetFlags(uint64_t flags, bool on) {
    on ? barrier_words_[kFlagsWord].fetch_or(flags) : barrier_words_[kFlagsWord].fetch_and(~flags);
  }

  // These do what the Space method of the same name does, for every space and on every worker.
  void Sweep(uint64_t era);
  void ClearMarks();

  // Under --verify, checks the heap in a pause. The driver does so before and after each
  // collection.
  void Verify(Collection& collection, const char* phase, const Verifier::Checks& checks);

  // The same, for a part that is in a pause already.
  void VerifyInPause(const Collection& collection, const char* phase,
                     const Verifier::Checks& checks);

  // As --stats writes them.
  std::string StatsAsJson() const;
  // Completes "transactions are ...", with the reason if they are off.
  std::string TransactionsInWords() const;

 private:
  std::unique_ptr<Protocol> protocol_;
  std::unique_ptr<Verifier> own_verifier_;
  std::unique_ptr<Plan> own_plan_;
};

}  // namespace kelpie::gc

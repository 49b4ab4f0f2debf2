// The protocol by which a collector's transaction can move objects under running mutators (Cai,
// Algorithms 3 to 6).
//
// A counter is odd while the collector is making an *attempt*. The collector's transaction makes it
// even. A mutator that has acknowledged the attempt is *covered*: it touches objects only in
// transactions of its own, each of which begins by reading the counter.
//
//   poll:    if (!armed) goto resume;
//            if (--countdown > 0) goto resume;              // one transaction spans many polls
//            if (XTEST) XEND;
//   again:   if (!Gate::Yieldpoint()) goto resume;
//            XBEGIN, and on abort { abort_status = EAX; goto again; }
//            if (counter != acknowledged) XABORT;
//   resume:
//
//   into the runtime:
//            if (XTEST) { if (insistent) XABORT; acknowledged = 0; XEND; }
//
// That is Algorithm 6, and the compiler emits it. Two rules make it safe, and the processor's
// detection of conflicts enforces both.
//
// 1. No mutator transaction outlives the collector's commit, which writes the counter that they
//    have all read. So none ever sees an object after it has moved, or from-space being reused.
// 2. The collector commits only while every running mutator is covered, as its transaction reads
//    each one's acknowledgement. So a mutator may take that back at any time, and go on as usual.
#pragma once

#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

class Attempts final : public gc::Protocol {
 public:
  explicit Attempts(gc::Heap& heap)
      : heap_(heap), transactions_(heap.transactions()), handshake_(heap.handshake()) {}

  bool enabled() const override { return transactions_.available(); }
  Outcome Transact(const Work& work) override;

  Address counter_address() const override { return gc::AddressOf(&counter_); }
  bool Join(gc::Mutator& mutator) override;
  bool MutatorHandshake(gc::Thread& thread) override;  // Algorithm 5.
  void StandAside(gc::Mutator& mutator) override;
  void NoteCommit(gc::Mutator& mutator) override { MutatorEnded(mutator, gc::kStarted); }

 private:
  static bool IsOdd(uint64_t counter) { return counter % 2 != 0; }
  bool attempting() const { return IsOdd(counter_.load()); }

  // Algorithm 3. Returns the last abort's status, or kStarted if it committed.
  uint32_t CollectorAttempt(bool insistent, const Work& work);
  // Algorithm 4. Returns false if some mutator takes too long.
  bool CollectorHandshake(uint64_t attempt) const;
  bool AllAreCovered(uint64_t attempt) const;

  // After a transaction has ended either way: whether to begin another.
  bool Continue(gc::Mutator& mutator);
  // Takes the acknowledgement back, after which the mutator must check that its stack is not stale.
  // Returns whether it has first waited for the attempt to end.
  bool Withdraw(gc::Mutator& mutator);
  // Compiled code is about to begin a transaction, or has ended one.
  void MutatorBegins(gc::Mutator& mutator);
  void MutatorEnded(gc::Mutator& mutator, uint32_t status);

  gc::Heap& heap_;
  gc::Transactions& transactions_;
  gc::Handshake& handshake_;
  // The collector's transaction writes these two.
  alignas(kCacheLine) std::atomic<uint64_t> counter_ = 0;  // The thesis's CollectorCopyingState.
  std::atomic<uint64_t> commits_ = 0;
  // It does not touch these, so a mutator can poll them without aborting it.
  alignas(kCacheLine) std::atomic<uint64_t> last_ended_ = 0;
  std::atomic<bool> insistent_ = false;
};

}  // namespace kelpie::plans::htm

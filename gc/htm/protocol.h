// The protocol by which a collector's transaction can move objects under running mutators (Cai,
// Algorithms 3 to 6).
//
// A counter is odd while the collector is making an *attempt*. The collector's transaction makes it
// even, and mutators learn of that only later. They cover the gap by running in transactions of
// their own, which read the counter just before they commit:
//
//   poll:    if (!armed) goto resume;
//            if (--countdown > 0) goto resume;              // one transaction spans many polls
//            if (XTEST) { if (counter != acknowledged) XABORT; XEND; }
//   again:   if (!Heap::Yieldpoint()) goto resume;
//            XBEGIN, and on abort { abort_status = EAX; goto again; }
//   resume:
//
// That is Algorithm 6, and the compiler emits it. Every way from compiled code into the runtime,
// other than a barrier, executes XABORT first. So the XEND above is the only one, and a transaction
// that overlaps the collector's commit can only abort, whatever it has read.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>

#include "gc/handshake.h"
#include "gc/htm/transactions.h"

namespace kelpie::gc::htm {

class Protocol {
 public:
  enum class Outcome : uint8_t {
    kCommitted,
    kTooBig,  // Try again with less.
    kFailed,  // Do it in a pause.
  };

  // Unless it is `wanted` and there are transactions, there are never any attempts.
  Protocol(bool wanted, Transactions& transactions, Handshake& handshake)
      : enabled_(wanted && transactions.available()),
        transactions_(transactions),
        handshake_(handshake) {}

  bool enabled() const { return enabled_; }
  Address counter_address() const { return AddressOf(&counter_); }
  bool attempting() const { return IsOdd(counter_.load()); }

  // ---- The collector's side. ----

  // Runs `body` in a transaction, retrying while that seems worthwhile, and `warm_up` before each
  // try. The body must not call the host or a system library, nor touch a fresh page.
  Outcome Transact(const std::function<void()>& warm_up, const std::function<void()>& body);

  // ---- The mutator's side, which Heap calls. ----

  // If an attempt is on, acknowledges it and returns true: the mutator must begin a transaction.
  bool Join(Mutator& mutator);

  // Whether the mutator has acknowledged an attempt. If so, objects may move at any moment, and it
  // may touch neither them nor its stack's references outside a transaction.
  static bool Covers(const Mutator& mutator) {
    return mutator.transaction.acknowledged.load() != 0;
  }

  // After a transaction has ended either way: whether to begin another.
  bool Continue(Mutator& mutator);

  // Returns once the acknowledged attempt is over, calling it off if that takes too long.
  void Withdraw(Mutator& mutator);

  // The same for a mutator that has just begun running, and has no way to begin a transaction.
  void StandAside(Mutator& mutator);

 private:
  static bool IsOdd(uint64_t counter) { return counter % 2 != 0; }

  // Algorithms 3 and 4. The first returns the last abort's status, or kStarted if it committed.
  uint32_t CollectorAttempt(const std::function<void()>& warm_up,
                            const std::function<void()>& body);
  void CollectorHandshake(uint64_t attempt);

  // Ends `attempt` with nothing published, unless it has ended already.
  void CallOff(uint64_t attempt) { counter_.compare_exchange_strong(attempt, attempt + 1); }

  bool enabled_;
  Transactions& transactions_;
  Handshake& handshake_;
  alignas(kCacheLine) std::atomic<uint64_t> counter_ = 0;  // The thesis's CollectorCopyingState.
};

}  // namespace kelpie::gc::htm

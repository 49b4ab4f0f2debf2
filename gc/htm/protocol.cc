#include "gc/htm/protocol.h"

#include <algorithm>
#include <utility>

#include "gc/htm/rtm.h"

namespace kelpie::gc::htm {
namespace {

// The collector makes this many attempts for a piece of work, each of this many transactions.
constexpr int kAttempts = 3;
constexpr int kTransactionsPerAttempt = 4;

// Polls in one mutator transaction. An XBEGIN and XEND cost about as much as fifty instructions.
constexpr int32_t kLongestSpan = 64;

// After this many aborts in a row a mutator stops trying, and waits instead.
constexpr uint32_t kMutatorRetries = 4;

// How long a mutator waits for an attempt to end: about what the pause in its place would cost.
constexpr Nanos kMutatorPatience = 50 * kMicrosecond;

}  // namespace

Protocol::Outcome Protocol::Transact(const std::function<void()>& warm_up,
                                     const std::function<void()>& body) {
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    const uint32_t status = CollectorAttempt(warm_up, body);
    if (status == kStarted) return Outcome::kCommitted;
    if (CauseOf(status) == AbortCause::kCapacity) return Outcome::kTooBig;
    if (AbortedFor(status, Reason::kGiveUp)) break;
    host().Step();
  }
  return Outcome::kFailed;
}

uint32_t Protocol::CollectorAttempt(const std::function<void()>& warm_up,
                                    const std::function<void()>& body) {
  const uint64_t attempt = ++counter_;
  CollectorHandshake(attempt);
  uint32_t status = 0;
  for (int tries = 0; tries < kTransactionsPerAttempt && counter_.load() == attempt; ++tries) {
    warm_up();
    status = transactions_.Try(/*worker=*/0, [&] {
      // Reading the counter first lets a mutator abort us by calling the attempt off.
      if (counter_.load() != attempt) XAbort<Reason::kCounterChanged>();
      body();
      // Relaxed, as the commit orders it.
      counter_.store(attempt + 1, std::memory_order_relaxed);
    });
    if (status == kStarted) return kStarted;
    // Capacity depends on the state of the cache, so one such abort is not yet a verdict.
    if (CauseOf(status) == AbortCause::kCapacity && tries > 0) break;
    if (AbortedFor(status, Reason::kGiveUp)) break;
  }
  CallOff(attempt);
  return status;
}

// The thesis waits while a mutator *has* acknowledged; it means until. An idle mutator need not: it
// will see the odd counter in StandAside() before it runs.
void Protocol::CollectorHandshake(uint64_t attempt) {
  for (Mutator* mutator : handshake_.mutators()) mutator->ArmPoll();
  for (const Mutator* mutator : handshake_.mutators()) {
    SpinUntil([&] {
      return mutator->transaction.acknowledged.load() == attempt || !mutator->running.load() ||
             counter_.load() != attempt;
    });
  }
}

bool Protocol::Join(Mutator& mutator) {
  const uint64_t attempt = counter_.load();
  if (!IsOdd(attempt)) return false;
  transactions_.MutatorBegins(mutator);
  MutatorTransaction& transaction = mutator.transaction;
  transaction.retries = 0;
  mutator.countdown = transaction.span = kLongestSpan;
  mutator.ArmPoll();
  transaction.acknowledged.store(attempt);
  return true;
}

bool Protocol::Continue(Mutator& mutator) {
  MutatorTransaction& transaction = mutator.transaction;
  const uint32_t status = std::exchange(transaction.abort_status, MutatorTransaction::kNoAbort);
  static_assert(MutatorTransaction::kNoAbort == kStarted);
  transactions_.MutatorEnded(mutator, status);
  if (status == kStarted) {
    transaction.retries = 0;
    transaction.span = std::min(2 * transaction.span, kLongestSpan);
  } else {
    // After a conflict, retrying would most likely abort the collector in its turn.
    const AbortCause cause = CauseOf(status);
    if (cause == AbortCause::kConflict || cause == AbortCause::kExplicit) return false;
    if (++transaction.retries > kMutatorRetries) return false;
    transaction.span = std::max(transaction.span / 4, 1);
  }
  mutator.countdown = transaction.span;
  transactions_.MutatorBegins(mutator);
  return counter_.load() == transaction.acknowledged.load();
}

void Protocol::Withdraw(Mutator& mutator) {
  const uint64_t attempt = mutator.transaction.acknowledged.load();
  const Nanos deadline = host().Now() + kMutatorPatience;
  SpinUntil([&] { return counter_.load() != attempt || host().Now() >= deadline; });
  if (counter_.load() == attempt) CallOff(attempt);
  mutator.transaction.acknowledged.store(0);
}

void Protocol::StandAside(Mutator& mutator) {
  const uint64_t attempt = counter_.load();
  if (!IsOdd(attempt)) return;
  mutator.transaction.acknowledged.store(attempt);
  Withdraw(mutator);
}

}  // namespace kelpie::gc::htm

#include "gc/mutators/protocol.h"

#include <algorithm>
#include <utility>

#include "gc/base/check.h"
#include "gc/rtm/rtm.h"

namespace kelpie::gc::htm {
namespace {

// The collector makes this many attempts for a piece of work, each of this many transactions. The
// first holds nobody. The others are *insistent*: a mutator that cannot go on in a transaction
// waits for them to end, so that it stops getting in the way.
constexpr int kAttempts = 3;
constexpr int kTransactionsPerAttempt = 3;

// How long either side waits for the other.
constexpr Nanos kPatience = BriefPause::kPatience;

}  // namespace

Protocol::Outcome Protocol::Transact(const Work& work) {
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    // Between attempts, when no mutator is waiting, and none has a transaction for it to abort.
    transactions_.processor().Engage();
    work.warm_up();
    const uint32_t status = CollectorAttempt(/*insistent=*/attempt != 0, work);
    if (status == kStarted) return Outcome::kCommitted;
    if (CauseOf(status) == AbortCause::kCapacity) return Outcome::kTooBig;
    if (AbortedFor(status, Reason::kGiveUp)) break;
    host().Step();
  }
  return Outcome::kFailed;
}

uint32_t Protocol::CollectorAttempt(bool insistent, const Work& work) {
  insistent_.store(insistent);
  const uint64_t attempt = ++counter_;
  for (Mutator* mutator : handshake_.mutators()) mutator->ArmPoll();
  uint32_t status = 0;
  for (int tries = 0; tries < kTransactionsPerAttempt && CollectorHandshake(attempt); ++tries) {
    host().Point("attempt-covered");
    transactions_.processor().Engage();
    work.catch_up();
    status = transactions_.Try(/*worker=*/0, [&] {
      work.body();
      // Last, so that mutators can come and go until this moment.
      if (!AllAreCovered(attempt)) XAbort<Reason::kNotCovered>();
      // Both are relaxed, as the commit orders them.
      commits_.store(commits_.load() + 1, std::memory_order_relaxed);
      counter_.store(attempt + 1, std::memory_order_relaxed);
    });
    if (status == kStarted || AbortedFor(status, Reason::kGiveUp)) break;
    // Capacity depends on the state of the cache, so one such abort is not yet a verdict.
    if (CauseOf(status) == AbortCause::kCapacity && tries > 0) break;
  }
  if (status != kStarted) counter_.store(attempt + 1);
  last_ended_.store(attempt);
  return status;
}

// The thesis waits while a mutator *has* acknowledged; it means until.
bool Protocol::CollectorHandshake(uint64_t attempt) const {
  const Nanos deadline = host().Now() + kPatience;
  bool covered = false;
  SpinUntil([&] { return (covered = AllAreCovered(attempt)) || host().Now() >= deadline; });
  return covered;
}

// An idle mutator need not be: it checks its stack when it begins to run.
bool Protocol::AllAreCovered(uint64_t attempt) const {
  return std::ranges::all_of(handshake_.mutators(), [attempt](const Mutator* mutator) {
    return mutator->transaction.acknowledged.load() == attempt || !mutator->running.load();
  });
}

void Protocol::StandAside(Mutator& mutator) {
  if (!enabled_) return;
  mutator.transaction.commits_seen = commits_.load();
  if (!attempting()) return;
  mutator.countdown = 0;
  mutator.ArmPoll();
}

bool Protocol::Join(Mutator& mutator) {
  if (!enabled_) return false;
  if (attempting()) host().Point("attempt-joining");
  MutatorTransaction& transaction = mutator.transaction;
  Check(transaction.commits_seen == commits_.load(),
        "the collector has committed while a running mutator was not covered");
  const uint64_t attempt = counter_.load();
  const bool aborted = std::exchange(transaction.aborted_in, 0) == attempt;
  if (!IsOdd(attempt) || attempt == transaction.waited_for) return false;
  mutator.countdown = transaction.span;
  mutator.ArmPoll();
  // It would most likely abort again, so it gets past that place without a transaction.
  if (aborted) return false;
  transaction.insistent = insistent_.load();
  transaction.acknowledged.store(attempt);
  host().Point("attempt-joined");
  transactions_.MutatorBegins(mutator);
  return true;
}

bool Protocol::Continue(Mutator& mutator) {
  MutatorTransaction& transaction = mutator.transaction;
  const uint32_t status = std::exchange(transaction.abort_status, MutatorTransaction::kNoAbort);
  static_assert(MutatorTransaction::kNoAbort == kStarted);
  transactions_.MutatorEnded(mutator, status);
  if (status != kStarted) {
    transaction.aborted_in = transaction.acknowledged.load();
    return false;
  }
  if (last_ended_.load() >= transaction.acknowledged.load()) return false;
  mutator.countdown = transaction.span;
  transactions_.MutatorBegins(mutator);
  return true;
}

bool Protocol::Withdraw(Mutator& mutator) {
  MutatorTransaction& transaction = mutator.transaction;
  const uint64_t attempt = transaction.acknowledged.load();
  const bool waits = transaction.insistent && counter_.load() == attempt;
  if (waits) {
    // Only once for each attempt, as the collector may have lost its processor.
    transaction.waited_for = attempt;
    const Nanos deadline = host().Now() + kPatience;
    SpinUntil([&] { return last_ended_.load() >= attempt || host().Now() >= deadline; });
  }
  transaction.acknowledged.store(0);
  transaction.commits_seen = commits_.load();
  return waits;
}

}  // namespace kelpie::gc::htm

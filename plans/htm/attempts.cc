#include "plans/htm/attempts.h"

#include <algorithm>
#include <utility>

#include "gc/base/check.h"
#include "gc/rtm/rtm.h"

namespace kelpie::plans::htm {
namespace {

// The collector makes this many attempts for a piece of work, each of this many transactions. The
// first holds nobody. The others are *insistent*: a mutator that cannot go on in a transaction
// waits for them to end, so that it stops getting in the way.
constexpr int kAttempts = 3;
constexpr int kTransactionsPerAttempt = 3;

// How long either side waits for the other.
constexpr Nanos kPatience = gc::BriefPause::kPatience;

const auto kProtocolRegistration =
    gc::Protocol::create = [](gc::Heap& heap) -> std::unique_ptr<gc::Protocol> {
  return std::make_unique<Attempts>(heap);
};

}  // namespace

Attempts::Outcome Attempts::Transact(const Work& work) {
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    // Between attempts, when no mutator is waiting, and none has a transaction for it to abort.
    transactions_.processor().Engage();
    work.warm_up();
    const uint32_t status = CollectorAttempt(/*insistent=*/attempt != 0, work);
    if (status == gc::kStarted) return Outcome::kCommitted;
    if (gc::CauseOf(status) == gc::AbortCause::kCapacity) return Outcome::kTooBig;
    if (gc::AbortedFor(status, gc::Reason::kGiveUp)) break;
    gc::host().Step();
  }
  return Outcome::kFailed;
}

uint32_t Attempts::CollectorAttempt(bool insistent, const Work& work) {
  insistent_.store(insistent);
  const uint64_t attempt = ++counter_;
  for (gc::Mutator* mutator : handshake_.mutators()) mutator->ArmPoll();
  uint32_t status = 0;
  for (int tries = 0; tries < kTransactionsPerAttempt && CollectorHandshake(attempt); ++tries) {
    gc::host().Point("attempt-covered");
    transactions_.processor().Engage();
    work.catch_up();
    status = transactions_.Try(/*worker=*/0, [&] {
      work.body();
      // Last, so that mutators can come and go until this moment.
      if (!AllAreCovered(attempt)) gc::XAbort<gc::Reason::kNotCovered>();
      // Both are relaxed, as the commit orders them.
      commits_.store(commits_.load() + 1, std::memory_order_relaxed);
      counter_.store(attempt + 1, std::memory_order_relaxed);
    });
    if (status == gc::kStarted || gc::AbortedFor(status, gc::Reason::kGiveUp)) break;
    // Capacity depends on the state of the cache, so one such abort is not yet a verdict.
    if (gc::CauseOf(status) == gc::AbortCause::kCapacity && tries > 0) break;
  }
  if (status != gc::kStarted) counter_.store(attempt + 1);
  last_ended_.store(attempt);
  return status;
}

// The thesis waits while a mutator *has* acknowledged; it means until.
bool Attempts::CollectorHandshake(uint64_t attempt) const {
  const Nanos deadline = gc::host().Now() + kPatience;
  bool covered = false;
  gc::SpinUntil([&] { return (covered = AllAreCovered(attempt)) || gc::host().Now() >= deadline; });
  return covered;
}

// An idle mutator need not be: it checks its stack when it begins to run.
bool Attempts::AllAreCovered(uint64_t attempt) const {
  return std::ranges::all_of(handshake_.mutators(), [attempt](const gc::Mutator* mutator) {
    return mutator->transaction.acknowledged.load() == attempt || !mutator->running.load();
  });
}

// No attempt can commit until it has reached a yieldpoint, and so this asks for one.
void Attempts::StandAside(gc::Mutator& mutator) {
  mutator.transaction.commits_seen = commits_.load();
  if (!attempting()) return;
  mutator.countdown = 0;
  mutator.ArmPoll();
}

bool Attempts::Join(gc::Mutator& mutator) {
  if (attempting()) gc::host().Point("attempt-joining");
  gc::MutatorTransaction& transaction = mutator.transaction;
  gc::Check(transaction.commits_seen == commits_.load(),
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
  gc::host().Point("attempt-joined");
  MutatorBegins(mutator);
  return true;
}

bool Attempts::MutatorHandshake(gc::Thread& thread) {
  if (Continue(thread.mutator())) return true;
  // The attempt may have moved objects.
  const Nanos start = gc::host().Now();
  if (Withdraw(thread.mutator()) || heap_.stacks().IsStale(thread)) {
    heap_.stacks().Refresh(thread);
    heap_.RecordPause(thread, "end of an attempt", start);
  }
  return false;
}

void Attempts::MutatorBegins(gc::Mutator& mutator) {
  if (heap_.timeline() != nullptr) mutator.transaction.began = gc::host().Now();
  mutator.transaction.open = true;
  transactions_.processor().Engage();
}

void Attempts::MutatorEnded(gc::Mutator& mutator, uint32_t status) {
  mutator.transaction.open = false;
  heap_.stats().mutator_transactions.Record(status);
  if (heap_.timeline() == nullptr) return;
  heap_.timeline()->Record(gc::Timeline::Kind::kMutatorTransaction,
                           heap_.timeline()->TrackOf(*mutator.thread), gc::Describe(status),
                           mutator.transaction.began, status);
}

bool Attempts::Continue(gc::Mutator& mutator) {
  gc::MutatorTransaction& transaction = mutator.transaction;
  const uint32_t status = std::exchange(transaction.abort_status, gc::MutatorTransaction::kNoAbort);
  static_assert(gc::MutatorTransaction::kNoAbort == gc::kStarted);
  MutatorEnded(mutator, status);
  if (status != gc::kStarted) {
    transaction.aborted_in = transaction.acknowledged.load();
    return false;
  }
  if (last_ended_.load() >= transaction.acknowledged.load()) return false;
  mutator.countdown = transaction.span;
  MutatorBegins(mutator);
  return true;
}

bool Attempts::Withdraw(gc::Mutator& mutator) {
  gc::MutatorTransaction& transaction = mutator.transaction;
  const uint64_t attempt = transaction.acknowledged.load();
  const bool waits = transaction.insistent && counter_.load() == attempt;
  if (waits) {
    // Only once for each attempt, as the collector may have lost its processor.
    transaction.waited_for = attempt;
    const Nanos deadline = gc::host().Now() + kPatience;
    gc::SpinUntil([&] { return last_ended_.load() >= attempt || gc::host().Now() >= deadline; });
  }
  transaction.acknowledged.store(0);
  transaction.commits_seen = commits_.load();
  return waits;
}

}  // namespace kelpie::plans::htm

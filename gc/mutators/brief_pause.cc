#include "gc/mutators/brief_pause.h"

#include <algorithm>

namespace kelpie::gc {
namespace {

// How long a mutator leaves it to the collector, which has the job in its cache, to begin
// preparing; and to whoever has committed, to finish.
constexpr Nanos kDeference = 2 * kMicrosecond;
constexpr Nanos kTimeToCommit = 10 * kMicrosecond;

// Mutators that share a processor are never all at a yieldpoint unless one makes way for the next.
// So after this many failures in a row, they sleep as they wait, and their patience doubles with
// each.
constexpr unsigned kFailuresBeforeSleeping = 8;
constexpr unsigned kMostDoublings = 20;
constexpr Nanos kNap = 30 * kMicrosecond;

}  // namespace

bool BriefPause::Run(const Job& job) {
  job_ = &job;
  patience_.store(job.patience);
  const unsigned failures = failures_.load();
  Gather(state_.load());
  State state{};
  backoff_.Await([&] {
    state = state_.load();
    if (state.phase == Phase::kGathering && AllHaveStopped()) Lead(state);
    if (state.phase == Phase::kPostponed && !RemindTheLate()) Gather(state);
    state = state_.load();
    if (state.phase != Phase::kDone && state.phase != Phase::kGivenUp) return false;
    // A helper that is late may yet write, so nothing that the job touches can be reused until
    // then. And a mutator that has yet to go on may be waiting for this very processor.
    return inside_.load() == 0 &&
           std::ranges::none_of(mutators_(), [](const Mutator* m) { return m->paused.load(); });
  });
  if (!mutator_slept_.exchange(false) && failures_.load() == failures) failures_.store(0);
  ++counts_.completed;
  return state.phase == Phase::kDone;
}

void BriefPause::Attend() {
  if (!is_stopping()) return;
  const Nanos arrived = host().Now();
  Nanos changed = arrived;  // When the state or the gathering was last seen to be different.
  for (State last{}, state = state_.load(); IsStopping(state); state = state_.load()) {
    const Nanos now = host().Now();
    const bool incomplete = state.phase == Phase::kGathering && !AllHaveStopped();
    if (std::exchange(last, state) != state || incomplete) changed = now;
    const unsigned doublings =
        is_starving() ? std::min(failures_.load() - kFailuresBeforeSleeping + 1, kMostDoublings)
                      : 0;

    if (state.phase == Phase::kCommitting) {
      if (now - changed > kTimeToCommit && Finish(state)) ++counts_.finished_by_mutators;
    } else if (state.phase == Phase::kGathering && now - changed > kDeference) {
      if (Lead(state)) ++counts_.led_by_mutators;
    } else if (now - arrived > patience_.load() << doublings) {
      Postpone(state);
    } else if (incomplete && is_starving()) {
      mutator_slept_.store(true);
      host().SleepUntil(now + kNap);
    }
    host().Relax(0);
  }
}

void BriefPause::MakeUpFor(Mutator& mutator) {
  if (!mutator.late.load()) return;
  mutator.late.store(false);
  if (const State state = state_.load(); state.phase == Phase::kPostponed) Gather(state);
}

bool BriefPause::Advance(State seen, Phase next) {
  return state_.compare_exchange_strong(seen, {seen.attempt, next});
}

// This writes the state and then reads `running`; a mutator that enters does the reverse. Both are
// sequentially consistent, so at least one of them sees the other.
void BriefPause::Gather(State seen) {
  // Whoever led the last attempt may be preparing still.
  if (seen.phase == Phase::kPostponed && inside_.load() != 0) return;
  if (!state_.compare_exchange_strong(seen, {seen.attempt + 1U, Phase::kGathering})) return;
  for (Mutator* mutator : mutators_()) mutator->AskToStop();
  host().Step();
}

bool BriefPause::Lead(State seen) {
  ++inside_;
  const bool leads = Advance(seen, Phase::kPreparing);
  if (leads) {
    const Nanos start = host().Now();
    host().Step();
    host().Point("pause-preparing");
    const bool prepared = job_->prepare();
    host().Step();
    if (Advance({seen.attempt, Phase::kPreparing}, prepared ? Phase::kCommitting : Phase::kGivenUp))
      Finish({seen.attempt, Phase::kCommitting});
    counts_.stopped += host().Now() - start;
  }
  --inside_;
  return leads;
}

bool BriefPause::Finish(State seen) {
  ++inside_;
  bool finished = false;
  if (state_.load() == seen) {
    host().Step();
    host().Point("pause-committing");
    job_->commit();
    finished = Advance(seen, Phase::kDone);
  }
  --inside_;
  return finished;
}

void BriefPause::Postpone(State seen) {
  for (Mutator* mutator : mutators_()) {
    if (mutator->running.load()) mutator->late.store(true);
  }
  if (!Advance(seen, Phase::kPostponed)) return;
  ++failures_;
  ++counts_.postponed;
}

bool BriefPause::AllHaveStopped() const {
  return std::ranges::none_of(mutators_(), [](const Mutator* m) { return m->running.load(); });
}

// A mutator can be marked just after it has taken its yieldpoint, and would never take another.
bool BriefPause::RemindTheLate() const {
  bool any = false;
  for (Mutator* mutator : mutators_()) {
    if (!mutator->late.load() || !mutator->running.load()) continue;
    if (!mutator->poll_armed()) mutator->ArmPoll();
    any = true;
  }
  return any;
}

bool BriefPause::is_starving() const { return failures_.load() >= kFailuresBeforeSleeping; }

}  // namespace kelpie::gc

#include "gc/mutators/handshake.h"

#include <algorithm>
#include <mutex>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

// A short pause is over before a sleeping thread could be woken.
constexpr Event::Patience kShortPause = {.spin = 200 * kMicrosecond};

}  // namespace

void Handshake::Add(Mutator& mutator) {
  const std::scoped_lock guard(adding_);
  const size_t index = count_.load();
  Check(index < kMaxMutators, "too many mutators");
  mutator.index = static_cast<unsigned>(index);
  mutators_[index] = &mutator;
  count_.store(index + 1);
}

// This writes stopping_ and then reads running; TryEnter() writes running and then reads stopping_.
// Both are sequentially consistent, so at least one of them sees the other.
void Handshake::StopSome(unsigned wanted, std::span<Mutator* const> some) {
  // Whoever slept through the last pause gets going first, or two pauses would be one long one.
  arrived_.Await([this] { return held_.load() == 0; }, kShortPause);
  stopping_.store(wanted);
  AwaitStop(some);
}

void Handshake::AwaitStop(std::span<Mutator* const> some) {
  for (Mutator* mutator : some) mutator->AskToStop();
  for (Mutator* mutator : some) {
    arrived_.Await([mutator] { return !mutator->running.load(); }, kShortPause);
  }
}

void Handshake::LetGo() {
  stopping_.store(kNobody);
  released_.Notify();
}

void Handshake::Stop() {
  if (kept_stopped_.load()) return;
  pause_mutex_.lock();
  size_t stopped = count_.load();
  StopSome(kEveryone, mutators());
  // One that was added meanwhile may have entered before it could see the request.
  for (; stopped < count_.load(); ++stopped) AwaitStop({&mutators_[stopped], 1});
}

void Handshake::Release() {
  if (kept_stopped_.load()) return;
  LetGo();
  pause_mutex_.unlock();
}

void Handshake::KeepStopped(const std::function<void()>& body) {
  kept_stopped_.store(true);
  body();
  kept_stopped_.store(false);
}

void Handshake::Visit(const std::function<void(Mutator&)>& visit) {
  if (kept_stopped_.load()) {
    if (visit) std::ranges::for_each(mutators(), [&](Mutator* mutator) { visit(*mutator); });
    return;
  }
  const std::scoped_lock guard(pause_mutex_);
  for (Mutator* const& mutator : mutators()) {
    StopSome(mutator->index, {&mutator, 1});
    if (visit) visit(*mutator);
    LetGo();
    host().Step();
  }
}

uint64_t Handshake::Prompt() {
  const uint64_t number = ++checkpoint_;
  for (Mutator* mutator : mutators()) mutator->AskToStop();
  return number;
}

void Handshake::Checkpoint() {
  if (kept_stopped_.load()) return;
  const std::scoped_lock guard(pause_mutex_);
  const uint64_t number = Prompt();
  const std::span<Mutator* const> all = mutators();
  host().Step();
  checkpoint_backoff_.Await([&, next = all.begin()]() mutable {
    next = std::find_if(next, all.end(), [number](const Mutator* mutator) {
      return mutator->checkpoint.load() != number && mutator->running.load();
    });
    return next == all.end();
  });
}

bool Handshake::RunBriefly(const BriefPause::Job& job) {
  if (kept_stopped_.load()) return job.RunNow();
  const std::scoped_lock guard(pause_mutex_);
  return brief_.Run(job);
}

void Handshake::Leave(Mutator& mutator) {
  mutator.running.store(false);
  if (mutator.late.load()) mutator.late.store(false);
  if (IsHeld(mutator)) arrived_.Notify();
}

bool Handshake::TryEnter(Mutator& mutator) {
  mutator.running.store(true);
  if (!IsStopping(mutator)) return true;
  Leave(mutator);
  return false;
}

void Handshake::Enter(Mutator& mutator) {
  bool was_held = false;
  do {
    if (IsHeld(mutator)) {
      if (!std::exchange(was_held, true)) ++held_;
      released_.Await([&] { return !IsHeld(mutator); }, kShortPause);
    }
    brief_.Attend();
  } while (!TryEnter(mutator));
  if (!was_held) return;
  --held_;
  arrived_.Notify();
}

}  // namespace kelpie::gc

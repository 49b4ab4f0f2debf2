#include "gc/handshake.h"

#include <mutex>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

// A short pause is over before a sleeping thread could be woken.
constexpr Event::Patience kShortPause = {.spin = 200 * kMicrosecond};

}  // namespace

void Handshake::Add(Mutator& mutator) {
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
  for (Mutator* mutator : some) mutator->ArmPoll();
  for (Mutator* mutator : some) {
    arrived_.Await([mutator] { return !mutator->running.load(); }, kShortPause);
  }
}

void Handshake::LetGo() {
  stopping_.store(kNobody);
  released_.Notify();
}

void Handshake::Stop() {
  pause_mutex_.lock();
  StopSome(kEveryone, mutators());
}

void Handshake::Release() {
  LetGo();
  pause_mutex_.unlock();
}

void Handshake::Visit(const std::function<void(Mutator&)>& visit) {
  const std::scoped_lock guard(pause_mutex_);
  for (Mutator* const& mutator : mutators()) {
    StopSome(mutator->index, {&mutator, 1});
    if (visit) visit(*mutator);
    LetGo();
    host().Step();
  }
}

void Handshake::Leave(Mutator& mutator) {
  mutator.running.store(false);
  if (IsStopping(mutator)) arrived_.Notify();
}

bool Handshake::TryEnter(Mutator& mutator) {
  mutator.running.store(true);
  if (!IsStopping(mutator)) return true;
  Leave(mutator);
  return false;
}

void Handshake::Enter(Mutator& mutator) {
  ++held_;
  do {
    released_.Await([&] { return !IsStopping(mutator); }, kShortPause);
  } while (!TryEnter(mutator));
  --held_;
  arrived_.Notify();
}

}  // namespace kelpie::gc

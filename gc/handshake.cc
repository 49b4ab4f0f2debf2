#include "gc/handshake.h"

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

// Stop() writes stopping_ and then reads running; TryEnter() writes running and then reads
// stopping_. Both are sequentially consistent, so at least one of them sees the other.
void Handshake::Stop() {
  pause_mutex_.lock();
  // Whoever slept through the last pause gets going first, or two pauses would be one long one.
  arrived_.Await([this] { return held_.load() == 0; }, kShortPause);
  stopping_.store(true);
  for (Mutator* mutator : mutators()) mutator->ArmPoll();
  for (Mutator* mutator : mutators()) {
    arrived_.Await([mutator] { return !mutator->running.load(); }, kShortPause);
  }
}

void Handshake::Release() {
  stopping_.store(false);
  released_.Notify();
  pause_mutex_.unlock();
}

void Handshake::Leave(Mutator& mutator) {
  mutator.running.store(false);
  if (stopping()) arrived_.Notify();
}

bool Handshake::TryEnter(Mutator& mutator) {
  mutator.running.store(true);
  if (!stopping()) return true;
  Leave(mutator);
  return false;
}

void Handshake::Enter(Mutator& mutator) {
  ++held_;
  do {
    released_.Await([this] { return !stopping(); }, kShortPause);
  } while (!TryEnter(mutator));
  --held_;
  arrived_.Notify();
}

}  // namespace kelpie::gc

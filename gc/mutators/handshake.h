// The handshake between collectors and mutators: who is running, and how to stop them. It costs
// time for each mutator, and none for each thread.
#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <span>

#include "gc/base/sync.h"
#include "gc/model/mutator.h"
#include "gc/mutators/brief_pause.h"

namespace kelpie::gc {

class Handshake {
 public:
  explicit Handshake(BriefPauseCounts& counts) : brief_([this] { return mutators(); }, counts) {}

  // The mutator starts idle. This waits for no pause.
  void Add(Mutator& mutator);
  std::span<Mutator* const> mutators() const { return {mutators_.data(), count_.load()}; }

  // The collector's side. Stop() returns once every mutator is idle, and keeps them so.
  void Stop();
  void Release();
  bool is_stopping_all() const { return stopping_.load() == kEveryone; }
  // Stops each mutator in turn, alone, and calls `visit` for it if that is given.
  void Visit(const std::function<void(Mutator&)>& visit = {});

  // In a pause: runs `body`, which was written to run beside mutators. Whatever it asks of the
  // handshake finds them stopped already, and leaves them so.
  void KeepStopped(const std::function<void()>& body);

  // Stops nobody. Returns once each mutator has called Pass(), or has been idle, since this call.
  void Checkpoint();
  // Has each call Pass() soon, and does not wait. Returns the number of that checkpoint.
  uint64_t Prompt();
  // See BriefPause::Run().
  bool RunBriefly(const BriefPause::Job& job);

  // The mutator's side. A running mutator may touch the heap, and must reach a yieldpoint soon.
  bool IsStopping(const Mutator& mutator) const { return IsHeld(mutator) || brief_.is_stopping(); }
  // Calls `catch_up` if a checkpoint is waiting for the mutator, or `always`; and passes it.
  template <typename CatchUp>
  void Pass(Mutator& mutator, bool always, CatchUp catch_up) {
    const uint64_t latest = checkpoint_.load();
    const bool behind = mutator.checkpoint.load() != latest;
    if (behind || always) catch_up();
    if (behind) mutator.checkpoint.store(latest);
  }
  // At a yieldpoint, before asking IsStopping().
  void MakeUpForLateness(Mutator& mutator) { brief_.MakeUpFor(mutator); }
  void Leave(Mutator& mutator);
  bool TryEnter(Mutator& mutator);  // Fails during a pause.
  void Enter(Mutator& mutator);     // Waits for the pause to end.

 private:
  static constexpr unsigned kNobody = kMaxMutators;
  static constexpr unsigned kEveryone = kMaxMutators + 1;

  // By Stop() or Visit().
  bool IsHeld(const Mutator& mutator) const {
    const unsigned wanted = stopping_.load();
    return wanted == kEveryone || wanted == mutator.index;
  }
  void StopSome(unsigned wanted, std::span<Mutator* const> some);
  void AwaitStop(std::span<Mutator* const> some);
  void LetGo();

  std::array<Mutator*, kMaxMutators> mutators_{};
  std::atomic<size_t> count_ = 0;
  SpinLock adding_;
  Mutex pause_mutex_;
  std::atomic<bool> kept_stopped_ = false;
  BriefPause brief_;
  Backoff checkpoint_backoff_;
  alignas(kCacheLine) std::atomic<unsigned> stopping_ = kNobody;  // Or one mutator's index.
  std::atomic<unsigned> held_ = 0;                                // Mutators inside Enter().
  std::atomic<uint64_t> checkpoint_ = 0;
  Event released_;
  Event arrived_;
};

}  // namespace kelpie::gc

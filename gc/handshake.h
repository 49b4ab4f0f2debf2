// The handshake between collectors and mutators: who is running, and how to stop them. It costs
// time for each mutator, and none for each thread.
#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <span>

#include "gc/base/sync.h"
#include "gc/mutator.h"

namespace kelpie::gc {

class Handshake {
 public:
  // The mutator starts idle. The caller holds membership().
  void Add(Mutator& mutator);
  std::span<Mutator* const> mutators() const { return {mutators_.data(), count_.load()}; }

  // The collector's side. Stop() returns once every mutator is idle, and keeps them so.
  void Stop();
  void Release();
  // Stops each mutator in turn, alone, and calls `visit` for it if that is given.
  void Visit(const std::function<void(Mutator&)>& visit = {});

  // The mutator's side. A running mutator may touch the heap, and must reach a yieldpoint soon.
  bool IsStopping(const Mutator& mutator) const {
    const unsigned wanted = stopping_.load();
    return wanted == kEveryone || wanted == mutator.index;
  }
  void Leave(Mutator& mutator);
  bool TryEnter(Mutator& mutator);  // Fails during a pause.
  void Enter(Mutator& mutator);     // Waits for the pause to end.

  // Keeps new mutators out, as a pause does.
  Mutex& membership() { return pause_mutex_; }

 private:
  static constexpr unsigned kNobody = kMaxMutators;
  static constexpr unsigned kEveryone = kMaxMutators + 1;

  void StopSome(unsigned wanted, std::span<Mutator* const> some);
  void LetGo();

  std::array<Mutator*, kMaxMutators> mutators_{};
  std::atomic<size_t> count_ = 0;
  Mutex pause_mutex_;
  alignas(kCacheLine) std::atomic<unsigned> stopping_ = kNobody;  // Or one mutator's index.
  std::atomic<unsigned> held_ = 0;                                // Mutators inside Enter().
  Event released_;
  Event arrived_;
};

}  // namespace kelpie::gc

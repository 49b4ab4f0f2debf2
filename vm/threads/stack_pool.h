// Keeps a few stacks of threads that have ended. Mapping one and touching it costs more than all
// else that a short thread does.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "gc/base/fiber_stack.h"
#include "gc/base/sync.h"

namespace kelpie::vm {

class StackPool {
 public:
  using Stack = std::unique_ptr<gc::FiberStack>;

  // Throws std::bad_alloc.
  Stack Take(size_t bytes) {
    std::unique_lock guard(lock_);
    Stack stack = spare_.empty() ? nullptr : std::move(spare_.back());
    if (stack) spare_.pop_back();
    guard.unlock();
    return stack && stack->range().size() == bytes ? std::move(stack)
                                                   : std::make_unique<gc::FiberStack>(bytes);
  }

  // One that is not kept is unmapped once the lock has been released.
  void Give(Stack stack) {
    constexpr size_t kMostSpare = 32;
    const std::scoped_lock guard(lock_);
    if (spare_.size() < kMostSpare) spare_.push_back(std::move(stack));
  }

 private:
  gc::SpinLock lock_;
  std::vector<Stack> spare_;
};

}  // namespace kelpie::vm

#include "gc/stacks.h"

#include <mutex>

namespace kelpie::gc {

void Stacks::Add(Thread& thread) {
  const std::scoped_lock guard(lock_);
  thread.epoch_.store(epoch());
  thread.index_ = threads_.size();
  threads_.push_back(&thread);
}

void Stacks::Remove(Thread& thread) {
  const std::scoped_lock guard(lock_);
  threads_.back()->index_ = thread.index_;
  threads_[thread.index_] = threads_.back();
  threads_.pop_back();
}

bool Stacks::TryClaim(Thread& thread) {
  auto nobody = Thread::Holder::kNobody;
  return thread.holder_.compare_exchange_strong(nobody, Thread::Holder::kItself);
}

void Stacks::Unclaim(Thread& thread) {
  // Pairs with the exchanges in TryClaim() and TryRefresh().
  thread.holder_.store(Thread::Holder::kNobody, std::memory_order_release);
}

void Stacks::Refresh(Thread& thread) {
  if (!IsStale(thread)) return;
  refresher_(thread, thread.epoch_.load());
  thread.epoch_.store(epoch());
}

void Stacks::RefreshAll() {
  size_t count = 0;
  {
    const std::scoped_lock guard(lock_);
    count = threads_.size();
  }
  // Downwards, because Remove() moves the last thread down, and so can never hide one from us.
  while (count-- > 0) {
    SpinUntil([&] { return TryRefresh(count); });
    host().Step();
  }
}

bool Stacks::TryRefresh(size_t index) {
  std::unique_lock guard(lock_);
  if (index >= threads_.size() || !IsStale(*threads_[index])) return true;
  Thread& thread = *threads_[index];
  auto nobody = Thread::Holder::kNobody;
  if (!thread.holder_.compare_exchange_strong(nobody, Thread::Holder::kCollector)) return false;
  guard.unlock();
  Refresh(thread);
  Unclaim(thread);
  return true;
}

}  // namespace kelpie::gc

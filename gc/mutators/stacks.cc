#include "gc/mutators/stacks.h"

#include <boost/container/small_vector.hpp>
#include <ranges>

namespace kelpie::gc {
namespace {

// Frames that are refreshed at a time. Fewer would have threads crossing their watermarks often.
constexpr unsigned kChunk = 12;

}  // namespace

StackPlace Stacks::TopOf(std::span<const Thread::Segment> segments) {
  return segments.empty() ? StackPlace{StackPlace::kBottom} : segments.back().begin;
}

void Stacks::Add(Thread& thread, const Thread* creator) {
  const std::scoped_lock guard(lock_);
  thread.epoch_.store(creator != nullptr ? creator->epoch_.load() : epoch());
  thread.track_ = 0;
  thread.index_ = threads_.size();
  threads_.push_back(&thread);
}

void Stacks::Remove(Thread& thread) {
  {
    const std::scoped_lock guard(lock_);
    threads_.back()->index_ = thread.index_;
    threads_[thread.index_] = threads_.back();
    threads_.pop_back();
  }
  // This also waits for a collector that found the thread just before.
  const std::unique_lock held = HoldWatermark(thread);
  thread.segments_.clear();
}

bool Stacks::TryClaim(Thread& thread) {
  auto nobody = Thread::Holder::kNobody;
  return thread.holder_.compare_exchange_strong(nobody, Thread::Holder::kItself);
}

void Stacks::Unclaim(Thread& thread) {
  // Pairs with the exchanges in TryClaim() and Advance().
  thread.holder_.store(Thread::Holder::kNobody, std::memory_order_release);
}

std::unique_lock<SpinLock> Stacks::HoldWatermark(Thread& thread) {
  thread.wants_frames_.store(true);
  std::unique_lock held(thread.frames_lock_);
  thread.wants_frames_.store(false);
  return held;
}

StackPlace Stacks::RefreshFrames(Thread& thread, StackPlace from, Address end, uint64_t since) {
  boost::container::small_vector<Slot, 8 * kChunk> roots;
  const StackPlace next =
      thread.VisitFrames(from, end, kChunk, [&](Slot root) { roots.push_back(root); });
  host().StepInLock();
  refresher_({roots.data(), roots.size()}, since);
  return next;
}

void Stacks::Refresh(Thread& thread) {
  const uint64_t now = epoch();
  const uint64_t since = thread.epoch_.load();
  if (since == now) return;
  const std::unique_lock held = HoldWatermark(thread);
  std::vector<Thread::Segment>& segments = thread.segments_;
  const Address watermark = TopOf(segments).frame;
  if (const StackPlace next = RefreshFrames(thread, {}, watermark, since);
      next.frame != watermark) {
    segments.push_back({next, since});
    thread.SetWatermark(next);
  }
  thread.epoch_.store(now);
}

bool Stacks::CrossWatermark(Thread& thread) {
  const std::unique_lock held = HoldWatermark(thread);
  std::vector<Thread::Segment>& segments = thread.segments_;
  const uint64_t now = thread.epoch_.load();
  const Thread::Segment first = segments.back();
  segments.pop_back();
  // A segment that the collector has refreshed is taken whole.
  if (first.epoch != now) {
    const Address end = TopOf(segments).frame;
    const StackPlace next = RefreshFrames(thread, first.begin, end, first.epoch);
    if (next.frame != end) segments.push_back({next, first.epoch});
  }
  thread.SetWatermark(TopOf(segments));
  return first.epoch != now;
}

size_t Stacks::count() {
  const std::scoped_lock guard(lock_);
  return threads_.size();
}

void Stacks::RefreshWhole(size_t index) {
  for (unsigned waits = 0; !Advance(index, waits);) host().Step();
}

void Stacks::RefreshAll() {
  // Downwards, because Remove() moves the last thread down, and so can never hide one from us.
  for (size_t index = count(); index-- > 0;) RefreshWhole(index);
}

void Stacks::RefreshAll(Workers& workers) {
  if (workers.count() > 1)
    workers.ForEachOf(std::views::iota(size_t{0}, count()), [this](size_t i) { RefreshWhole(i); });
  // Workers keep to no order, so a thread may have been hidden from them.
  RefreshAll();
}

bool Stacks::Advance(size_t index, unsigned& waits) {
  std::unique_lock guard(lock_);
  if (index >= threads_.size()) return true;
  Thread& thread = *threads_[index];
  auto nobody = Thread::Holder::kNobody;
  if (IsStale(thread)) {
    if (thread.holder_.compare_exchange_strong(nobody, Thread::Holder::kCollector)) {
      guard.unlock();
      Refresh(thread);
      Unclaim(thread);
      return false;
    }
  } else if (!thread.wants_frames_.load() && thread.frames_lock_.try_lock()) {
    const std::scoped_lock held(std::adopt_lock, thread.frames_lock_);
    guard.unlock();
    return AdvanceBelowWatermark(thread);
  }
  // The thread is at work on its stack itself.
  guard.unlock();
  host().Relax(waits++);
  return false;
}

// The watermark stays where it is, since only the holder of a stack may write a return address.
bool Stacks::AdvanceBelowWatermark(Thread& thread) {
  std::vector<Thread::Segment>& segments = thread.segments_;
  const uint64_t now = epoch();
  // Refreshed segments are merged as they are made, so only the last can be one.
  const bool extends = !segments.empty() && segments.back().epoch == now;
  if (segments.size() == (extends ? 1 : 0)) return true;
  const auto stale = segments.end() - (extends ? 2 : 1);
  const Thread::Segment refreshed = {stale->begin, now};
  const Address end = TopOf({segments.begin(), stale}).frame;
  stale->begin = RefreshFrames(thread, stale->begin, end, stale->epoch);
  if (stale->begin.frame == end) segments.erase(stale);
  if (!extends) segments.push_back(refreshed);
  return false;
}

}  // namespace kelpie::gc

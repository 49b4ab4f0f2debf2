// The threads that are waiting for a carrier, in the order that is fair.
//
// Each has a count of the time that it has been served, and the least goes first. A thread that has
// slept has fallen behind the busy ones, and so runs at once; but it is given only a little credit
// for that, so it cannot keep them waiting by sleeping often.
#pragma once

#include <algorithm>
#include <queue>
#include <tuple>

#include "gc/base/units.h"

namespace kelpie::vm {

class Fiber;

class RunQueue {
 public:
  // `turn` is how long a busy thread runs before it gives way.
  explicit RunQueue(gc::Nanos turn) : turn_(turn) {}

  bool empty() const { return waiting_.empty(); }
  size_t size() const { return waiting_.size(); }

  // Brings `served` within reach of the others'. With `last`, the thread goes behind them all.
  void Push(Fiber& thread, gc::Nanos& served, bool last) {
    served =
        std::clamp(last ? std::max(served, most_) : served, least_ - turn_, least_ + 4 * turn_);
    most_ = std::max(most_, served);
    waiting_.emplace(served, ++arrivals_, &thread);
  }

  Fiber& Pop() {
    const auto [served, arrival, thread] = waiting_.top();
    waiting_.pop();
    least_ = std::max(least_, served);
    return *thread;
  }

  // Whether a thread that has been served this long is behind every busy one.
  bool IsBehind(gc::Nanos served) const { return served < least_; }

 private:
  using Place = std::tuple<gc::Nanos, uint64_t, Fiber*>;

  const gc::Nanos turn_;
  std::priority_queue<Place, std::vector<Place>, std::greater<>> waiting_;
  gc::Nanos least_ = 0;  // Of the threads that have been busy.
  gc::Nanos most_ = 0;
  uint64_t arrivals_ = 0;
};

}  // namespace kelpie::vm

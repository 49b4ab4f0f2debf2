#include "plans/htm/payoff.h"

#include <algorithm>

#include "gc/base/log.h"
#include "plans/htm/remembered_set.h"

namespace kelpie::plans::htm {
namespace {

// A transaction publishes up to this many times what a pause does, within what the copy reserve
// allows for. A thread that waits for it is still held for less than its patience.
constexpr size_t kMostPauses = 4;
constexpr size_t kMostBytes = 2 * kRegionSize;

// Slots are scattered, so they fill some set of the cache when they have filled one part in this
// many of the whole.
constexpr size_t kScattering = 4;

// The account, in pauses. A failure may have held threads for each of two insistent attempts. A
// transaction that was too big has usually held nobody, and only wasted the collector's time.
constexpr double kFirstSavings = 4;
constexpr double kMostSavings = 16;
constexpr double kCostOfFailure = 2;
constexpr double kCostOfTooBig = 0.25;

// In batches.
constexpr size_t kShortestRest = 16;
constexpr size_t kLongestRest = 1024;

}  // namespace

Payoff::Payoff(size_t pause_budget, bool may_rest)
    : pause_budget_(pause_budget),
      least_(may_rest ? pause_budget : std::min(kCardSize, pause_budget)),
      most_(std::max(pause_budget, std::min(kMostPauses * pause_budget, kMostBytes))),
      may_rest_(may_rest),
      saved_(kFirstSavings),
      next_rest_(kShortestRest) {}

void Payoff::Resume(size_t write_capacity) {
  if (write_capacity == 0 && may_rest_) return Rest();
  most_lines_.store(write_capacity / kCacheLine / kScattering);
  budget_.store(std::clamp(write_capacity, least_, most_));
  gc::gc_log.Info("a transaction can write {}, so batches start at {}",
                  gc::FormatSize(write_capacity), gc::FormatSize(budget()));
}

void Payoff::Committed(size_t cost, bool full) {
  if (budget() == 0) return;
  const double saved = static_cast<double>(cost) / static_cast<double>(pause_budget_) - 1;
  if (full) budget_.store(std::min(budget() + budget() / 16 + 1, most_));
  Earn(std::max(saved, 0.0));
}

bool Payoff::TooBig(size_t cost) {
  if (budget() == 0) return cost > least_;
  budget_.store(std::max(cost - cost / 3, least_));
  Earn(-kCostOfTooBig);
  return cost > least_;
}

// A smaller batch has fewer conflicts.
void Payoff::Failed() {
  if (budget() == 0) return;
  budget_.store(std::max(budget() - budget() / 4, std::min(budget(), pause_budget_)));
  Earn(-kCostOfFailure);
}

void Payoff::Rested() {
  if (rest_left_ != 0) --rest_left_;
}

void Payoff::Earn(double pauses) {
  saved_ = std::min(saved_ + pauses, kMostSavings);
  if (saved_ == kMostSavings) next_rest_ = kShortestRest;
  if (saved_ < 0 && may_rest_) Rest();
}

void Payoff::Rest() {
  gc::gc_log.Info("transactions are off for the next {} batches: they do not save pauses",
                  next_rest_);
  budget_.store(0);
  saved_ = 0;
  rest_left_ = next_rest_;
  next_rest_ = std::min(2 * next_rest_, kLongestRest);
}

}  // namespace kelpie::plans::htm

// Decides how much one transaction should publish, and whether transactions are worth trying at
// all.
//
// A batch holds each running thread once, whether for a pause or only to fix its stack. So
// transactions pay if they need fewer batches than pauses would, and none is given less to do than
// a pause. This keeps an account of the pauses that they have saved, less what their failures have
// cost. When that runs out they *rest*, for twice as long each time.
#pragma once

#include <atomic>
#include <cstddef>

#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

// Sizes are the costs of batches. One thread at a time may change it.
class Payoff {
 public:
  // `pause_budget` is what a pause publishes. Unless they `may_rest`, transactions are always
  // tried, however small they have to be.
  Payoff(size_t pause_budget, bool may_rest);

  // The most that the next transaction should publish, or zero if they are resting.
  size_t budget() const { return budget_.load(); }

  // How many cache lines of slots one can be expected to write.
  size_t most_lines() const { return most_lines_.load(); }

  // Whether a rest is over. The first is from the start.
  bool is_due() const { return budget() == 0 && rest_left_ == 0; }
  // Ends the rest, or begins another if no transaction can write anything.
  void Resume(size_t write_capacity);

  // `full` says that there was more to move than the budget allowed.
  void Committed(size_t cost, bool full);
  // Returns whether to try again with less.
  bool TooBig(size_t cost);
  void Failed();
  // A batch has been published in a pause during a rest.
  void Rested();

 private:
  void Earn(double pauses);
  void Rest();

  const size_t pause_budget_;
  const size_t least_;
  const size_t most_;
  const bool may_rest_;
  std::atomic<size_t> budget_ = 0;
  std::atomic<size_t> most_lines_ = 0;
  double saved_;
  size_t rest_left_ = 0;  // In batches.
  size_t next_rest_;
};

}  // namespace kelpie::plans::htm

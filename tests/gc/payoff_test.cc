// When htm tries transactions, and how much it puts in each.

#include "gc/htm/payoff.h"

#include <gtest/gtest.h>

#include "gc/base/units.h"

namespace kelpie::gc::htm {
namespace {

constexpr size_t kPause = 16 * kKiB;

Payoff& Started(Payoff& payoff) {
  EXPECT_TRUE(payoff.is_due());
  payoff.Resume(32 * kKiB);
  return payoff;
}

// Fails until it rests, and returns for how many batches.
int LengthOfNextRest(Payoff& payoff) {
  for (Started(payoff); payoff.budget() != 0;) payoff.Failed();
  int batches = 0;
  for (; !payoff.is_due(); ++batches) payoff.Rested();
  return batches;
}

TEST(Payoff, RestsForTwiceAsLongEachTimeButAlwaysTriesAgain) {
  Payoff payoff(kPause, /*may_rest=*/true);
  for (const int batches : {16, 32, 64, 128, 256, 512, 1024, 1024})
    EXPECT_EQ(LengthOfNextRest(payoff), batches);
}

TEST(Payoff, GrowsToFourPausesWhileTransactionsCommit) {
  Payoff payoff(kPause, /*may_rest=*/true);
  Started(payoff);
  for (int i = 0; i < 100; ++i) payoff.Committed(payoff.budget(), /*full=*/true);
  EXPECT_EQ(payoff.budget(), 4 * kPause);
  payoff.TooBig(3 * kPause);
  EXPECT_EQ(payoff.budget(), 2 * kPause);
}

TEST(Payoff, RestsIfTransactionsCommitButHoldLessThanAPause) {
  for (const bool may_rest : {true, false}) {
    Payoff payoff(kPause, may_rest);
    Started(payoff);
    for (int i = 0; i < 20; ++i) payoff.Committed(kPause / 2, /*full=*/true);
    EXPECT_EQ(payoff.budget() == 0, may_rest);
  }
}

TEST(Payoff, ASmallBatchCostsNothingIfThereWasNoMoreToMove) {
  Payoff payoff(kPause, /*may_rest=*/true);
  Started(payoff);
  for (int i = 0; i < 100; ++i) payoff.Committed(1, /*full=*/false);
  EXPECT_EQ(payoff.budget(), 32 * kKiB);
}

}  // namespace
}  // namespace kelpie::gc::htm

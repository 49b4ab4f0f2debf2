// When htm tries transactions, and how much it puts in each.

#include "plans/htm/payoff.h"

#include <gtest/gtest.h>

#include "gc/base/units.h"

namespace kelpie::plans::htm {
namespace {

using gc::kKiB;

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
  EXPECT_TRUE(payoff.TooBig(3 * kPause));
  EXPECT_EQ(payoff.budget(), 2 * kPause);
}

TEST(Payoff, ShrinksBelowAPauseOnlyIfItMayNotRest) {
  for (const bool may_rest : {true, false}) {
    Payoff payoff(kPause, may_rest);
    EXPECT_EQ(Started(payoff).TooBig(kPause), !may_rest);
    EXPECT_EQ(payoff.budget() == kPause, may_rest);
    for (int i = 0; i < 100; ++i) payoff.TooBig(kPause);
    EXPECT_EQ(payoff.budget() == 0, may_rest);
  }
}

TEST(Payoff, WhatTransactionsHaveSavedPaysForTheirFailures) {
  for (const size_t cost : {kPause / 2, 4 * kPause}) {
    Payoff payoff(kPause, /*may_rest=*/true);
    Started(payoff);
    for (int i = 0; i < 100; ++i) {
      payoff.Committed(cost, /*full=*/true);
      payoff.Failed();
    }
    EXPECT_EQ(payoff.budget() == 0, cost < kPause);
  }
}

}  // namespace
}  // namespace kelpie::plans::htm

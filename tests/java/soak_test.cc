// The real programs, for a long time in one VM. See tools/soak.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

TEST(Soak, NothingFailsAndNothingGrows) {
  const int duration = Setting("KELPIE_SECONDS", 60);
  // Pre-touched, so that any growth is outside the heap.
  const Outcome outcome =
      Kelpie("--concurrent=all --carriers=2 -Xmx48m --pretouch Soak " + std::to_string(duration));
  EXPECT_EQ(outcome.status, 0) << outcome;

  // Code is still being optimised at first, and what malloc holds varies from lap to lap. So this
  // compares the means of the second and last quarters.
  std::array<double, 4> totals{};
  std::array<int, 4> laps{};
  std::istringstream lines(outcome.out);
  for (int seconds = 0, kilobytes = 0; lines >> seconds >> kilobytes;) {
    const size_t quarter = std::min(4 * seconds / duration, 3);
    totals.at(quarter) += kilobytes;
    ++laps.at(quarter);
  }
  const double earlier = totals[1] / laps[1];
  const double later = totals[3] / laps[3];
  std::cout << "resident: " << earlier << " KB, and then " << later << " KB\n";
  EXPECT_LT(later, 1.03 * earlier);
}

}  // namespace
}  // namespace kelpie::testing

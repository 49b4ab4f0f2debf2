// The real programs, for a long time in one VM. See tools/soak.

#include <gtest/gtest.h>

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

  // Code is still being optimised at first.
  double halfway = 0;
  double last = 0;
  int laps = 0;
  std::istringstream lines(outcome.out);
  for (int seconds = 0; lines >> seconds >> last; ++laps) {
    if (2 * seconds <= duration) halfway = last;
  }
  std::cout << laps << " laps; resident: " << halfway << " KB halfway, " << last
            << " KB at the end\n";
  EXPECT_LT(last, 1.03 * halfway);
}

}  // namespace
}  // namespace kelpie::testing

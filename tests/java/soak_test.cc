// Programs that run for a long time in one VM. See tools/soak.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <sstream>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

// The program prints the seconds so far after each lap, and then a number of kilobytes for each of
// `measures`. Code is still being optimised at first, and what malloc holds varies from lap to lap.
// So this compares the means of the second and last quarters.
void ExpectNoGrowth(const std::string& arguments, const Words& measures) {
  const int duration = Setting("KELPIE_SECONDS", 60);
  // Pre-touched, so that any growth in what is resident is outside the heap.
  const Outcome outcome = Kelpie("--concurrent=all --carriers=2 -Xmx48m --pretouch " + arguments +
                                 " " + std::to_string(duration));
  EXPECT_EQ(outcome.status, 0) << outcome;

  std::vector<std::array<double, 4>> totals(measures.size());
  std::array<int, 4> laps{};
  std::istringstream lines(outcome.out);
  for (int seconds = 0; lines >> seconds;) {
    const size_t quarter = std::min(4 * seconds / duration, 3);
    for (std::array<double, 4>& total : totals)
      total.at(quarter) += *std::istream_iterator<double>(lines);
    ++laps.at(quarter);
  }
  for (size_t i = 0; i < measures.size(); ++i) {
    const double earlier = totals[i][1] / laps[1];
    const double later = totals[i][3] / laps[3];
    std::cout << measures[i] << ": " << earlier << " KB, and then " << later << " KB\n";
    EXPECT_LT(later, 1.03 * earlier) << measures[i];
  }
}

TEST(Soak, RealPrograms) { ExpectNoGrowth("Soak", {"resident"}); }

TEST(Soak, Turnover) { ExpectNoGrowth("Turnover", {"resident", "heap"}); }

}  // namespace
}  // namespace kelpie::testing

// Java programs must print what they do on HotSpot, under every plan.

#include <gtest/gtest.h>

#include <tuple>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

// A program, and Kelpie's options.
using Case = std::tuple<std::string, std::string>;

std::string NameOf(const ::testing::TestParamInfo<Case>& info) {
  return Identifier(std::get<0>(info.param) + " " + std::get<1>(info.param));
}

auto Plans(const std::string& more) {
  return ::testing::Values("--plan=semispace " + more, "--plan=region " + more,
                           "--plan=htm " + more, "--plan=htm --concurrent=all " + more);
}

const auto kSmall = ::testing::Values(
    "Arithmetic", "Language", "Exceptions", "Nulls", "Library", "Threads", "Reflection",
    "FileAccess", "Hazards", "Churn", "StackRoot", "ConcurrentWrite", "LinkedList",
    "LostUpdate 3 300", "Chase 1000 200000", "Trees 12", "Server 4000 20000 0");

class Program : public ::testing::TestWithParam<Case> {};

TEST_P(Program, PrintsWhatHotSpotDoes) {
  ExpectSameAsHotSpot(Split(std::get<1>(GetParam())), Split(std::get<0>(GetParam())));
}

INSTANTIATE_TEST_SUITE_P(Plain, Program, ::testing::Combine(kSmall, Plans("")), NameOf);
INSTANTIATE_TEST_SUITE_P(Stressed, Program,
                         ::testing::Combine(kSmall, Plans("--stress=256k --verify --carriers=2")),
                         NameOf);
INSTANTIATE_TEST_SUITE_P(Seeded, Program,
                         ::testing::Combine(kSmall, Plans("--stress=256k --verify --seed=1")),
                         NameOf);

// Everything optimised at once; everything optimised in mid-loop; one carrier; and more than there
// are cores.
INSTANTIATE_TEST_SUITE_P(
    Varied, Program,
    ::testing::Combine(
        kSmall, ::testing::Values("--hot-calls=0", "--hot-calls=2 --plan=semispace --stress=64k",
                                  "--carriers=1",
                                  "--carriers=5 --gc-threads=3 --concurrent=all --stress=1m")),
    NameOf);

// This plan has every kind of barrier and a second header word, and checks each access that it is
// shown.
INSTANTIATE_TEST_SUITE_P(
    EveryBarrier, Program,
    ::testing::Combine(kSmall, ::testing::Values("--plan-library=tests/plans/libwatchful.so "
                                                 "--plan=watchful --stress=1m --hot-calls=20")),
    NameOf);

INSTANTIATE_TEST_SUITE_P(
    Extreme, Program,
    ::testing::Combine(::testing::Values("Extremes list", "Extremes array", "Extremes popular",
                                         "Extremes threads", "-Xmx16m Extremes full"),
                       Plans("--stress=64m --verify")),
    NameOf);
INSTANTIATE_TEST_SUITE_P(
    ExtremeSeeded, Program,
    ::testing::Combine(::testing::Values("Extremes list", "Extremes array", "Extremes popular",
                                         "Extremes threads", "-Xmx16m Extremes full"),
                       ::testing::Values("--seed=2 --concurrent=all --stress=64m --verify")),
    NameOf);

class RealProgram : public ::testing::TestWithParam<Case> {};

TEST_P(RealProgram, PrintsWhatHotSpotDoesThroughDozensOfCollections) {
  const Measured run(std::get<1>(GetParam()), std::get<0>(GetParam()));
  EXPECT_GE(run["/collections"], 24);
}

INSTANTIATE_TEST_SUITE_P(
    , RealProgram,
    ::testing::Combine(::testing::Values("Rhino compiled 200", "Rhino interpreted 200", "H2 50",
                                         "Xalan 200", "Lucene 8", "Json 150"),
                       ::testing::Values("--plan=semispace -Xmx20m", "--plan=region -Xmx12m",
                                         "--plan=htm --concurrent=all -Xmx14m")),
    NameOf);

TEST(Htm, CopiesNearlyEverythingConcurrentlyInASmallHeap) {
  const Measured run("--plan=htm --htm=off --concurrent=all -Xmx64m", "Server 40000 400000 0");
  EXPECT_GT(run["/bytes_copied"], 1e6);
  EXPECT_GT(run["/bytes_copied_concurrently"], 0.9 * run["/bytes_copied"]);
}

}  // namespace
}  // namespace kelpie::testing

// Every plan over many interleavings. Fibers confuse the sanitizers, so this does not run under
// them.

#include <gtest/gtest.h>

#include "gc/base/seeded_host.h"
#include "tests/conformance/subjects.h"
#include "tests/gc/random_graph.h"
#include "tests/gc/shared_graph.h"
#include "tests/support/names.h"

namespace kelpie::gc::testing {
namespace {

// Returns the run's statistics.
std::string RunSeed(const std::string& plan, uint64_t seed) {
  SeededHost seeded(seed);
  const ScopedHost scope(seeded);
  MockRuntime runtime({.plan = plan,
                       .max_bytes = 16 * kMiB,
                       .gc_threads = 2,
                       .stress_bytes = 96 * kKiB,
                       .verify = true,
                       .reference_size = seed % 2 == 0 ? kWordSize : 0});
  runtime.RunThreads(3, [&](MockThread& t, unsigned index) {
    EXPECT_EQ(ExerciseRandomGraph(t, 3 * seed + index, 8000), "") << plan << ", seed " << seed;
  });
  EXPECT_EQ(ExerciseSharedGraph(runtime, 3, seed, 4000), "") << plan << ", seed " << seed;
  return runtime.heap.StatsAsJson();
}

class Seeded : public ::testing::TestWithParam<std::string> {};

TEST_P(Seeded, KeepsRandomAndSharedGraphsWhole) {
  const int seeds =
      FindPlan(GetParam()).concurrent ? kelpie::testing::Setting("KELPIE_SEEDS", 40) : 5;
  for (int seed = 1; seed <= seeds && !HasFailure(); ++seed) RunSeed(GetParam(), seed);
}

TEST_P(Seeded, TheSeedDecidesTheRun) {
  EXPECT_EQ(RunSeed(GetParam(), 7), RunSeed(GetParam(), 7));
  EXPECT_NE(RunSeed(GetParam(), 7), RunSeed(GetParam(), 8));
}

INSTANTIATE_TEST_SUITE_P(, Seeded, ::testing::ValuesIn(kelpie::testing::PlansUnderTest()),
                         [](const auto& plan) { return kelpie::testing::Identifier(plan.param); });

}  // namespace
}  // namespace kelpie::gc::testing

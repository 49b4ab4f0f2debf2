// Every plan over many interleavings. Fibers confuse the sanitizers, so this does not run under
// them.

#include <gtest/gtest.h>

#include "gc/base/seeded_host.h"
#include "tests/gc/random_graph.h"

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
                       .verify = true});
  runtime.RunThreads(3, [&](MockThread& t, unsigned index) {
    EXPECT_EQ(ExerciseRandomGraph(t, 3 * seed + index, 8000), "") << plan << ", seed " << seed;
  });
  return runtime.heap.stats().ToJson(plan, "off");
}

TEST(Seeded, EveryPlanKeepsRandomGraphsWhole) {
  for (const PlanInfo& plan : RegisteredPlans()) {
    for (uint64_t seed = 1; seed <= (plan.concurrent ? 40 : 5); ++seed) RunSeed(plan.name, seed);
  }
}

TEST(Seeded, TheSeedDecidesTheRun) {
  for (const PlanInfo& plan : RegisteredPlans()) {
    EXPECT_EQ(RunSeed(plan.name, 7), RunSeed(plan.name, 7));
    EXPECT_NE(RunSeed(plan.name, 7), RunSeed(plan.name, 8));
  }
}

}  // namespace
}  // namespace kelpie::gc::testing

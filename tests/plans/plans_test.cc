// What every plan must do, on the mock runtime and on real threads.

#include <gtest/gtest.h>

#include "tests/gc/random_graph.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;

class EveryPlan : public ::testing::TestWithParam<std::string> {
 protected:
  static HeapOptions Options(size_t heap_bytes = 32 * kMiB) {
    return {.plan = GetParam(),
            .max_bytes = heap_bytes,
            .initial_bytes = heap_bytes,
            .gc_threads = 2,
            .verify = true};
  }
};

// Puts a new node at the head of the list in root 0. Returns false if there is no room.
bool Push(MockThread& t, uint64_t data, Placement placement = Placement::kConcurrent) {
  const Ref node = t.New(B::Node(), 0, placement);
  if (!node) return false;
  t.SetData(node, data);
  t.Store(node, B::kLeft, t.roots[0]);
  t.roots[0] = node;
  t.Poll();
  return true;
}

TEST_P(EveryPlan, KeepsRandomGraphsWhole) {
  HeapOptions options = Options();
  options.stress_bytes = 128 * kKiB;
  MockRuntime runtime(options);
  runtime.RunThreads(3, [](MockThread& t, unsigned index) {
    EXPECT_EQ(ExerciseRandomGraph(t, index, 30'000), "");
  });
  EXPECT_GT(runtime.heap.stats().collections, 10);
  EXPECT_GT(runtime.heap.stats().bytes_copied, 0);
}

TEST_P(EveryPlan, ReclaimsEveryKindOfSpace) {
  MockRuntime runtime(Options(4 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 100; ++i) ASSERT_TRUE(t.New(B::Array(), 20'000));
  for (const Placement placement :
       {Placement::kOrdinary, Placement::kConcurrent, Placement::kNonMoving}) {
    // One in a hundred survives, so that no region empties by itself.
    for (int i = 0; i < 300'000; ++i)
      ASSERT_TRUE(i % 100 == 0 ? Push(t, i, placement) : !!t.New(B::Node(), 0, placement));
  }
}

TEST_P(EveryPlan, RunsOutOfMemoryAndRecovers) {
  MockRuntime runtime(Options(4 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  size_t count = 0;
  while (Push(t, count)) ++count;
  const double share = static_cast<double>(count * B::Node().fixed_size) / (4 * kMiB);
  EXPECT_GT(share, GetParam() == "semispace" ? 0.45 : 0.9);
  for (Ref node = t.roots[0]; node; node = t.Load(node, B::kLeft)) ASSERT_EQ(t.Data(node), --count);
  EXPECT_EQ(count, 0);

  t.roots[0] = Ref();
  EXPECT_TRUE(t.New(B::Array(), 100'000));
  EXPECT_FALSE(t.New(B::Array(), 1'000'000));
}

TEST_P(EveryPlan, ClearsWeakReferencesAtOnceAndSoftOnesLast) {
  MockRuntime runtime(Options(4 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  const auto refer = [&](size_t root, Strength strength, size_t target) {
    t.roots[root] = t.New(B::Reference(strength));
    t.roots[target] = t.New(B::Node());
    t.Store(t.roots[root], B::kReferent, t.roots[target]);
  };
  refer(1, Strength::kWeak, 4);
  refer(2, Strength::kWeak, 5);
  refer(3, Strength::kSoft, 5);
  t.roots[5] = Ref();
  runtime.heap.Collect(t);
  EXPECT_EQ(t.Referent(t.roots[1]), t.roots[4]);
  EXPECT_FALSE(t.Referent(t.roots[2]));
  EXPECT_TRUE(t.Referent(t.roots[3]));
  EXPECT_EQ(runtime.binding.cleared, 1);

  while (Push(t, 0)) {
  }
  EXPECT_FALSE(t.Referent(t.roots[3]));
  EXPECT_EQ(runtime.binding.cleared, 2);
}

TEST_P(EveryPlan, UpdatesAThreadThatSleepsThroughCollections) {
  MockRuntime runtime(Options());
  MockThread sleeper(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 1000; ++i) Push(sleeper, i);
  const Ref before = sleeper.roots[0];
  sleeper.Blocked(
      [&] { runtime.RunThreads(1, [&](MockThread& t, unsigned) { runtime.heap.Collect(t); }); });
  EXPECT_NE(sleeper.roots[0], before);
  EXPECT_EQ(sleeper.Data(sleeper.roots[0]), 999);
}

TEST_P(EveryPlan, CountsWhatIsAllocated) {
  MockRuntime runtime(Options());
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 5000; ++i) t.New(B::Node());
  t.New(B::Array(), 10'000);
  t.New(B::Node(), 0, Placement::kImmortal);
  runtime.heap.Collect(t);
  EXPECT_EQ(runtime.heap.stats().bytes_allocated, 5001 * 32 + 16 + 80'000);
}

std::vector<std::string> PlanNames() {
  std::vector<std::string> names;
  for (const PlanInfo& plan : RegisteredPlans()) names.push_back(plan.name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(, EveryPlan, ::testing::ValuesIn(PlanNames()),
                         [](const auto& plan) { return plan.param; });

TEST(Htm, CollectsWhileTheThreadThatAskedGoesOn) {
  MockRuntime runtime({.plan = "htm"});
  MockThread t(runtime.heap, runtime.NewMutator());
  runtime.heap.StartCollection(t);
  // The first pause needs this thread, which has not polled yet.
  EXPECT_EQ(runtime.heap.stats().collections, 0);
  while (runtime.heap.stats().collections == 0) t.Poll();
}

TEST(Htm, LeavesAPopularObjectInPlaceAndMovesTheRest) {
  MockRuntime runtime({.plan = "htm", .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  t.roots[1] = t.New(B::Node());
  for (int i = 0; i < 20'000; ++i) {
    Push(t, i);
    t.Store(t.roots[0], B::kRight, t.roots[1]);
  }
  const std::vector<Ref> before = t.roots;
  runtime.heap.Collect(t);
  EXPECT_NE(t.roots[0], before[0]);
  EXPECT_EQ(t.roots[1], before[1]);
  EXPECT_EQ(t.Load(t.roots[0], B::kRight), t.roots[1]);
  EXPECT_EQ(runtime.heap.stats().popular_regions, 1);
}

TEST(Htm, MovesARegionHoweverOftenItIsWritten) {
  MockRuntime runtime({.plan = "htm", .tuning = {{"popular-slots", 10}}});
  MockThread t(runtime.heap, runtime.NewMutator());
  t.roots[0] = t.New(B::Node(), 0, Placement::kNonMoving);
  t.roots[1] = t.New(B::Node());
  for (uint64_t round = 1; round <= 20; ++round) {
    const Ref before = t.roots[1];
    runtime.heap.StartCollection(t);
    while (runtime.heap.stats().collections < round) {
      t.Store(t.roots[0], B::kLeft, t.roots[1]);
      t.Poll();
      ASSERT_EQ(t.Load(t.roots[0], B::kLeft), t.roots[1]);
    }
    EXPECT_NE(t.roots[1], before);
  }
  EXPECT_EQ(runtime.heap.stats().bytes_copied_concurrently, 20 * B::Node().fixed_size);
}

TEST(VerifierDeathTest, NamesThePathToABadReference) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto corrupt = [](const std::function<Ref(Ref stale, Ref live)>& choose) {
    MockRuntime runtime({.plan = "semispace", .verify = true});
    MockThread t(runtime.heap, runtime.NewMutator());
    Push(t, AddressOf(&B::Node()));
    const Ref stale = t.roots[0];
    runtime.heap.Collect(t);
    t.Store(t.roots[0], B::kRight, choose(stale, t.roots[0]));
    runtime.heap.Collect(t);
  };
  EXPECT_DEATH(corrupt([](Ref stale, Ref) { return stale; }),
               "collection #2.*freed.*from offset 24 of the node.*thread \"mock\"");
  EXPECT_DEATH(corrupt([](Ref, Ref live) { return Ref(live.address() + B::kLeft); }),
               "no valid header");
  EXPECT_DEATH(corrupt([](Ref, Ref) { return Ref(kWordSize); }), "not an address in the heap");
}

}  // namespace
}  // namespace kelpie::gc::testing

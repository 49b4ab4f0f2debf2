// What every plan must do, on the mock runtime and on real threads.

#include <gtest/gtest.h>

#include "tests/conformance/subjects.h"
#include "tests/gc/random_graph.h"
#include "tests/gc/shared_graph.h"
#include "tests/support/names.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;
using kelpie::testing::Identifier;
using kelpie::testing::PlansUnderTest;

class EveryPlan : public ::testing::TestWithParam<std::string> {
 protected:
  static HeapOptions Options(size_t heap_bytes = 32 * kMiB) {
    return {.plan = GetParam(),
            .max_bytes = heap_bytes,
            .initial_bytes = heap_bytes,
            .gc_threads = 2,
            .verify = kVerifies};
  }

  // Verifying stops every thread, which orders accesses that TSan could otherwise report.
#ifdef __SANITIZE_THREAD__
  static constexpr bool kVerifies = false;
#else
  static constexpr bool kVerifies = true;
#endif
};

class EveryCollector : public EveryPlan {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(EveryCollector);

TEST_P(EveryPlan, KeepsRandomGraphsWhole) {
  HeapOptions options = Options();
  options.stress_bytes = 128 * kKiB;
  options.reference_size = kWordSize;  // The rest have four bytes, if the plan can.
  MockRuntime runtime(options);
  runtime.RunThreads(3, [](MockThread& t, unsigned index) {
    EXPECT_EQ(ExerciseRandomGraph(t, index, 30'000), "");
  });
  EXPECT_GT(runtime.heap.stats().collections, 10);
}

TEST_P(EveryPlan, KeepsASharedGraphWhole) {
  HeapOptions options = Options();
  options.stress_bytes = 64 * kKiB;
  MockRuntime runtime(options);
  EXPECT_EQ(ExerciseSharedGraph(runtime, 3, /*seed=*/1, 15'000), "");
  EXPECT_GT(runtime.heap.stats().collections, 10);
}

TEST_P(EveryCollector, ReclaimsEveryKindOfSpace) {
  MockRuntime runtime(Options(4 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 100; ++i) ASSERT_TRUE(t.New(B::Array(), 40'000));
  for (const Placement placement :
       {Placement::kOrdinary, Placement::kConcurrent, Placement::kNonMoving}) {
    // One in a hundred survives, so that no region empties by itself.
    for (int i = 0; i < 300'000; ++i)
      ASSERT_TRUE(i % 100 == 0 ? Push(t, i, placement) : !!t.New(B::Node(), 0, placement));
  }
}

TEST_P(EveryCollector, RunsOutOfMemoryAndRecovers) {
  MockRuntime runtime(Options(4 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  size_t count = 0;
  while (Push(t, count)) ++count;
  const double share = static_cast<double>(count * B::Node().fixed_size) / (4 * kMiB);
  // It may keep a reserve, but must use the rest.
  EXPECT_GT(share + static_cast<double>(runtime.heap.plan().Reserve()) / (4 * kMiB), 0.9);
  EXPECT_GT(share, 0.4);
  for (Ref node = t.roots[0]; node; node = t.Load(node, B::kLeft)) ASSERT_EQ(t.Data(node), --count);
  EXPECT_EQ(count, 0);

  t.roots[0] = Ref();
  EXPECT_TRUE(t.New(B::Array(), 100'000));
  EXPECT_FALSE(t.New(B::Array(), 2'000'000));
}

TEST_P(EveryCollector, ClearsWeakReferencesAtOnceAndSoftOnesLast) {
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

TEST_P(EveryCollector, RevivesWhatAwaitsFinalizationOnce) {
  MockRuntime runtime(Options());
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 3000; ++i) Push(t, i);
  t.roots[1] = t.New(B::Reference(Strength::kWeak));
  t.roots[2] = t.New(B::LateReference(Stage::kFinal));
  t.roots[3] = t.New(B::LateReference(Stage::kPhantom));
  for (const size_t root : {1, 2, 3}) t.Store(t.roots[root], B::kReferent, t.roots[0]);
  t.roots[0] = Ref();
  for (int i = 0; i < 2; ++i) runtime.heap.Collect(t);
  EXPECT_EQ(runtime.binding.cleared, 2);
  EXPECT_FALSE(t.Referent(t.roots[1]));
  size_t count = 3000;
  for (Ref node = t.Load(t.roots[3], B::kReferent); node; node = t.Load(node, B::kLeft))
    ASSERT_EQ(t.Data(node), --count);
  EXPECT_EQ(count, 0);

  t.Store(t.roots[2], B::kReferent, Ref());
  runtime.heap.Collect(t);
  EXPECT_EQ(runtime.binding.cleared, 3);
}

TEST_P(EveryCollector, AnInstanceKeepsItsShapesKeeper) {
  MockRuntime runtime(Options());
  MockThread t(runtime.heap, runtime.NewMutator());
  t.roots[1] = t.New(B::LateReference(Stage::kPhantom));
  t.roots[2] = runtime.heap.AllocatePinned(t, B::Node(), 0);
  const Ref keeper = t.roots[2];
  t.Store(t.roots[1], B::kReferent, keeper);
  t.roots[2] = t.New(B::KeptBy(keeper));
  runtime.heap.Collect(t);
  EXPECT_EQ(t.Load(t.roots[1], B::kReferent), keeper);
  t.roots[2] = Ref();
  runtime.heap.Collect(t);
  EXPECT_EQ(runtime.binding.cleared, 1);
  EXPECT_EQ(runtime.heap.SpaceOf(keeper), nullptr);
}

TEST_P(EveryCollector, ReclaimsPinnedObjectsBesideThreadsThatMakeThem) {
  MockRuntime runtime(Options(4 * kMiB));
  runtime.RunThreads(2, [&](MockThread& t, unsigned) {
    for (uint64_t i = 0; i < 40'000; ++i, t.Poll()) {
      Ref& root = t.roots[i % MockThread::kRoots];
      ASSERT_TRUE(!root || root.length() == (i - MockThread::kRoots) % 50);
      root = runtime.heap.AllocatePinned(t, B::Array(), i % 50);
      ASSERT_TRUE(root);
    }
  });
}

TEST_P(EveryPlan, UpdatesAThreadThatSleepsThroughCollections) {
  MockRuntime runtime(Options());
  MockThread sleeper(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 1000; ++i) Push(sleeper, i);
  for (size_t i = 0; i < MockThread::kMaxDepth; ++i) sleeper.Call(sleeper.roots[0]);
  sleeper.Blocked(
      [&] { runtime.RunThreads(1, [&](MockThread& t, unsigned) { runtime.heap.Collect(t); }); });
  for (size_t i = 0; i < MockThread::kMaxDepth; ++i) ASSERT_EQ(sleeper.Return(), sleeper.roots[0]);
  EXPECT_EQ(sleeper.Data(sleeper.roots[0]), 999);
}

TEST_P(EveryPlan, CountsWhatIsAllocated) {
  MockRuntime runtime(Options());
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 5000; ++i) t.New(B::Node());
  t.New(B::Array(), 10'000);
  t.New(B::Node(), 0, Placement::kImmortal);
  runtime.heap.Collect(t);
  EXPECT_EQ(runtime.heap.stats().bytes_allocated, 5001 * 40 + B::Element(10'000));
}

std::string NameOf(const ::testing::TestParamInfo<std::string>& plan) {
  return Identifier(plan.param);
}

INSTANTIATE_TEST_SUITE_P(, EveryPlan, ::testing::ValuesIn(PlansUnderTest()), NameOf);
INSTANTIATE_TEST_SUITE_P(, EveryCollector, ::testing::ValuesIn(PlansUnderTest(&PlanInfo::collects)),
                         NameOf);

}  // namespace
}  // namespace kelpie::gc::testing

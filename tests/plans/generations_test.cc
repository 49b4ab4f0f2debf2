// What htm's generations must do, on the mock runtime.

#include <gtest/gtest.h>

#include <set>

#include "tests/gc/mock_runtime.h"
#include "tests/gc/random_graph.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;

HeapOptions Options(size_t heap_bytes) {
  return {.plan = "htm", .max_bytes = heap_bytes, .initial_bytes = heap_bytes, .verify = true};
}

// The clock decides whether an old cycle follows a young one. With these, it moves nothing if it
// does.
HeapOptions OptionsForYoungCycles(size_t heap_bytes) {
  HeapOptions options = Options(heap_bytes);
  options.tuning["sparse-percent"] = 0;
  return options;
}

// Makes garbage until a whole young cycle has run. It makes none once one has been asked for, or
// the size of the young generation would depend on how soon the collector wakes.
void AwaitYoungCycle(Heap& heap, MockThread& t) {
  const uint64_t target = heap.stats().collections + 2;
  for (; heap.stats().collections < target; t.Poll()) {
    if (heap.driver().idle()) t.New(B::Node());
  }
}

TEST(Generations, AYoungCycleMovesOnlyTheYoung) {
  HeapOptions options = OptionsForYoungCycles(16 * kMiB);
  options.tuning["dense-percent"] = 100;
  MockRuntime runtime(options);
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 10'000; ++i) Push(t, i);
  runtime.heap.Collect(t);
  const Ref old = t.roots[0];
  const Ref young = t.New(B::Node());
  t.SetData(young, 5);
  t.Store(old, B::kRight, young);
  AwaitYoungCycle(runtime.heap, t);
  EXPECT_EQ(t.roots[0], old);
  EXPECT_NE(t.Load(old, B::kRight), young);
  EXPECT_EQ(t.Data(t.Load(old, B::kRight)), 5);
  EXPECT_EQ(runtime.heap.SpaceOf(t.Load(old, B::kRight))->name(), "concurrent");
}

TEST(Generations, DenseRegionsArePromotedWhereTheyStand) {
  MockRuntime runtime(OptionsForYoungCycles(16 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 20'000; ++i) {
    Push(t, i);
    if (i == 10'000) t.roots[1] = t.roots[0];
  }
  const Ref middle = t.roots[1];
  AwaitYoungCycle(runtime.heap, t);
  EXPECT_EQ(t.roots[1], middle);
  EXPECT_GE(runtime.heap.stats().Counter("regions_promoted_in_place"), 12);
  EXPECT_LT(runtime.heap.stats().bytes_copied, kRegionSize);
}

// Fills thirteen regions, half with live nodes, and collects them. Returns how many regions have
// been promoted in place, and how many nodes copied.
std::pair<uint64_t, uint64_t> CollectHalfLiveRegions(size_t heap_bytes) {
  HeapOptions options = OptionsForYoungCycles(heap_bytes);
  options.tuning["dense-percent"] = 60;
  MockRuntime runtime(options);
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 10'000; ++i) {
    Push(t, i);
    t.New(B::Node());
  }
  AwaitYoungCycle(runtime.heap, t);
  return {runtime.heap.stats().Counter("regions_promoted_in_place"),
          runtime.heap.stats().bytes_copied / B::Node().fixed_size};
}

TEST(Generations, ARegionThatIsNotDenseEnoughIsCopied) {
  const auto [in_place, copied] = CollectHalfLiveRegions(16 * kMiB);
  EXPECT_EQ(in_place, 0);
  EXPECT_GE(copied, 10'000);
}

TEST(Generations, AFewSuchRegionsInALargeYoungGenerationAreNotWorthCopying) {
  const auto [in_place, copied] = CollectHalfLiveRegions(64 * kMiB);
  EXPECT_EQ(in_place, 13);
  EXPECT_EQ(copied, 0);
}

TEST(Generations, TheHolesBetweenClumpsOfSurvivorsAreUsedAgain) {
  MockRuntime runtime(OptionsForYoungCycles(16 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  std::set<Address> garbage;
  for (int i = 0; i < 20'000; ++i)
    i / 100 % 2 == 0 ? void(Push(t, i)) : void(garbage.insert(t.New(B::Node()).address()));
  const Ref newest = t.roots[0];

  AwaitYoungCycle(runtime.heap, t);
  EXPECT_EQ(t.roots[0], newest);
  EXPECT_LT(runtime.heap.stats().bytes_copied, kRegionSize);
  size_t reused = 0;
  for (const uint64_t end = runtime.heap.stats().collections + 2;
       runtime.heap.stats().collections < end; t.Poll())
    reused += garbage.erase(t.New(B::Node()).address());
  EXPECT_GT(reused, 500);
}

// Puts a reference in root 1, and a new node that it refers to in root 2.
void MakeReference(MockThread& t, Strength strength) {
  t.roots[1] = t.New(B::Reference(strength));
  t.roots[2] = t.New(B::Node());
  t.Store(t.roots[1], B::kReferent, t.roots[2]);
}

TEST(Generations, AYoungCycleClearsWeakReferencesToTheYoung) {
  MockRuntime runtime(Options(16 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  for (const size_t root : {1, 2}) {
    t.roots[root] = t.New(B::Reference(Strength::kWeak));
    t.roots[3] = t.New(B::Node());
    t.Store(t.roots[root], B::kReferent, t.roots[3]);
  }
  AwaitYoungCycle(runtime.heap, t);
  EXPECT_FALSE(t.Referent(t.roots[1]));
  EXPECT_EQ(t.Referent(t.roots[2]), t.roots[3]);
}

TEST(Generations, DeadOldObjectsAreFoundInTheEnd) {
  MockRuntime runtime(Options(16 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  MakeReference(t, Strength::kWeak);
  runtime.heap.Collect(t);
  t.roots[2] = Ref();
  for (; runtime.binding.cleared == 0; t.Poll()) t.New(B::Node());
  EXPECT_FALSE(t.Referent(t.roots[1]));
}

TEST(Generations, AnAllocationGetsAnOldCycleBeforeSoftReferencesAreCleared) {
  MockRuntime runtime(Options(16 * kMiB));
  MockThread t(runtime.heap, runtime.NewMutator());
  MakeReference(t, Strength::kSoft);
  t.roots[2] = t.New(B::Array(), 8 * kMiB / B::ReferenceSize());
  runtime.heap.Collect(t);
  t.roots[2] = Ref();
  EXPECT_TRUE(t.New(B::Array(), 12 * kMiB / B::ReferenceSize()));
  EXPECT_TRUE(t.Referent(t.roots[1]));
}

// The number of generations, and of the collector's threads.
class BothCollectors : public ::testing::TestWithParam<std::tuple<uint64_t, unsigned>> {};
INSTANTIATE_TEST_SUITE_P(, BothCollectors,
                         ::testing::Combine(::testing::Values(1, 2), ::testing::Values(1, 3)));

TEST_P(BothCollectors, KeepRandomGraphsWhole) {
  for (const size_t stress : {size_t{0}, 128 * kKiB}) {
    HeapOptions options = Options(4 * kMiB);
    options.tuning = {{"generations", std::get<0>(GetParam())}, {"batch-size", 4 * kKiB}};
    options.gc_threads = std::get<1>(GetParam());
    options.stress_bytes = stress;
    MockRuntime runtime(options);
    for (unsigned round = 0; runtime.heap.stats().collections < 5 && !HasFailure(); ++round) {
      runtime.RunThreads(3, [round](MockThread& t, unsigned index) {
        EXPECT_EQ(ExerciseRandomGraph(t, 3 * round + index, 30'000), "");
      });
    }
  }
}

}  // namespace
}  // namespace kelpie::gc::testing

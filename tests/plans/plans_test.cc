// What particular plans must do, on the mock runtime and on real threads.

#include <gtest/gtest.h>

#include "tests/gc/mock_runtime.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;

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

TEST(Generational, AMinorCollectionCopiesOnlyTheYoung) {
  MockRuntime runtime({.plan = "generational", .tuning = {{"nursery-size", kMiB}}, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  Stats& stats = runtime.heap.stats();
  for (int i = 0; i < 1000; ++i) Push(t, i);
  runtime.heap.Collect(t);
  const Ref old = t.roots[0];
  const uint64_t copied = stats.bytes_copied;
  const Ref young = t.New(B::Node());
  t.SetData(young, 5);
  t.Store(t.roots[0], B::kRight, young);
  for (; stats.collections < 2; t.Poll()) t.New(B::Node());
  EXPECT_EQ(t.roots[0], old);
  EXPECT_EQ(t.Data(t.Load(old, B::kRight)), 5);
  EXPECT_EQ(stats.bytes_copied - copied, B::Node().fixed_size);
  EXPECT_EQ(stats.Counter("major_collections"), 1);
}

// Allocates garbage until `count` more collections have ended.
void AllocateThrough(MockThread& t, const Stats& stats, uint64_t count) {
  for (const uint64_t end = stats.collections + count; stats.collections < end; t.Poll())
    t.New(B::Node());
}

TEST(Immix, LeavesDenseRegionsInPlaceAndEmptiesSparseOnes) {
  MockRuntime runtime(
      {.plan = "immix", .max_bytes = 8 * kMiB, .initial_bytes = 8 * kMiB, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int i = 0; i < 10'000; ++i) Push(t, i);
  t.roots[1] = t.Load(t.roots[0], B::kLeft);
  for (int i = 0; i < 5000; ++i) t.roots[1] = t.Load(t.roots[1], B::kLeft);
  const Ref dense = t.roots[1];
  // A survivor in every other line leaves no hole that is of use to a larger object.
  for (int i = 0; i < 60'000; ++i) i % 13 == 0 ? Push(t, i) : !!t.New(B::Node());
  const Ref sparse = t.roots[0];
  while (runtime.heap.stats().collections < 6) ASSERT_TRUE(t.New(B::Array(), 100));
  EXPECT_EQ(t.roots[1], dense);
  EXPECT_NE(t.roots[0], sparse);
  EXPECT_LT(runtime.heap.stats().bytes_copied, kMiB);
}

TEST(StickyImmix, AMinorCollectionTracesOnlyTheYoung) {
  MockRuntime runtime({.plan = "stickyimmix", .tuning = {{"nursery-size", kMiB}}, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  Stats& stats = runtime.heap.stats();
  for (int i = 0; i < 1000; ++i) Push(t, i);
  AllocateThrough(t, stats, 1);
  EXPECT_EQ(stats.bytes_copied, 1000 * B::Node().fixed_size);
  const Ref old = t.roots[0];
  const Ref young = t.New(B::Node());
  t.SetData(young, 5);
  t.Store(old, B::kRight, young);
  AllocateThrough(t, stats, 1);
  EXPECT_EQ(t.roots[0], old);
  EXPECT_EQ(t.Data(t.Load(old, B::kRight)), 5);
  EXPECT_EQ(stats.bytes_copied, 1001 * B::Node().fixed_size);
  EXPECT_EQ(stats.Counter("major_collections"), 0);
}

TEST(StickyImmix, LeavesMostYoungObjectsInPlaceIfAllSurvive) {
  MockRuntime runtime({.plan = "stickyimmix", .tuning = {{"nursery-size", 8 * kMiB}}});
  MockThread t(runtime.heap, runtime.NewMutator());
  while (runtime.heap.stats().collections == 0) Push(t, 0);
  EXPECT_LT(runtime.heap.stats().bytes_copied, runtime.heap.stats().bytes_allocated / 4);
}

TEST(Lxr, CountsFreeAListAndOnlyMarkingFreesARing) {
  MockRuntime runtime({.plan = "lxr", .tuning = {{"nursery-size", kMiB}}, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  Stats& stats = runtime.heap.stats();
  Push(t, 0);
  t.roots[1] = t.roots[0];
  for (int i = 1; i < 300; ++i) Push(t, i);
  t.Store(t.roots[1], B::kLeft, t.roots[0]);
  t.roots[0] = Ref();
  for (int i = 0; i < 1000; ++i) Push(t, i);
  AllocateThrough(t, stats, 1);
  t.roots[0] = t.roots[1] = Ref();
  AllocateThrough(t, stats, 2);
  EXPECT_EQ(stats.Counter("freed_by_counts"), 1000);
  EXPECT_EQ(stats.Counter("markings"), 0);
  runtime.heap.Collect(t);
  EXPECT_EQ(stats.Counter("freed_by_marking"), 300);
}

TEST(Lxr, ASlotThatIsWrittenOftenCostsOneDecrement) {
  MockRuntime runtime({.plan = "lxr", .tuning = {{"nursery-size", kMiB}}, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  Stats& stats = runtime.heap.stats();
  t.roots[0] = t.New(B::Node());
  for (; stats.collections < 4; t.Poll()) {
    const Ref value = t.New(B::Node());
    t.Store(t.roots[0], B::kLeft, value);
  }
  EXPECT_EQ(stats.Counter("freed_by_counts"), 3);
}

TEST(Collie, CopiesUpToTheCapAndMirrorsTheRest) {
  MockRuntime runtime({.plan = "collie", .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  // Element n has n + 1 referrers.
  t.roots[0] = t.New(B::Array(), 6);
  std::array<Ref, 3> before;
  for (size_t n = 0, slot = B::kElements; n < before.size(); ++n) {
    before.at(n) = t.New(B::Node());
    for (size_t i = 0; i <= n; ++i, slot += B::ReferenceSize())
      t.Store(t.roots[0], slot, before.at(n));
  }
  const Ref array = t.roots[0];
  runtime.heap.Collect(t);

  const Arena& arena = runtime.heap.arena();
  const auto element = [&](size_t i) { return t.Load(t.roots[0], B::Element(i)).address(); };
  EXPECT_EQ(t.roots[0].address(), array.address() | arena.mirror_bit());
  EXPECT_NE(arena.Canonical(element(0)), before[0].address());
  EXPECT_NE(arena.Canonical(element(1)), before[1].address());
  EXPECT_EQ(element(1), element(2));
  EXPECT_EQ(element(3), before[2].address() | arena.mirror_bit());
  EXPECT_EQ(runtime.heap.stats().bytes_copied, 2 * B::Node().fixed_size);
}

void CollectFor(MockRuntime& runtime, MockThread& t, Cause cause) {
  Driver& driver = runtime.heap.driver();
  const uint64_t number = driver.Request(cause, /*whole=*/true);
  runtime.heap.progress().Await(t, [&] { return driver.completed() >= number; });
}

TEST(Stress, DoesNotMakeAWholeCollectionPartial) {
  for (const char* plan : {"generational", "stickyimmix", "lxr", "htm"}) {
    MockRuntime runtime({.plan = plan});
    MockThread t(runtime.heap, runtime.NewMutator());
    CollectFor(runtime, t, Cause::kStress);
    EXPECT_FALSE(runtime.heap.driver().last_was_partial()) << plan;
  }
}

TEST(LastResort, CopiesNothingConcurrently) {
  for (const char* plan : {"htm", "chihuahua", "collie", "sapphire", "stm"}) {
    MockRuntime runtime({.plan = plan});
    MockThread t(runtime.heap, runtime.NewMutator());
    for (int i = 0; i < 20'000; ++i) i % 10 == 0 ? Push(t, i) : !!t.New(B::Node());
    CollectFor(runtime, t, Cause::kLastResort);
    EXPECT_GT(runtime.heap.stats().bytes_copied, 0) << plan;
    EXPECT_EQ(runtime.heap.stats().bytes_copied_concurrently, 0) << plan;
  }
}

TEST(LargeSpace, UnmarksAPinnedObjectAndNotItsNeighbour) {
  MockRuntime runtime({.plan = "nogc"});
  MockThread t(runtime.heap, runtime.NewMutator());
  const Ref first = runtime.heap.AllocatePinned(t, B::Node(), 0);
  const Ref second = runtime.heap.AllocatePinned(t, B::Node(), 0);
  ASSERT_EQ(first.address() / MarkBitmap::kGranule, second.address() / MarkBitmap::kGranule);
  MarkBitmap& marks = runtime.heap.arena().marks();
  for (const Ref object : {first, second}) marks.Mark<false>(object);
  runtime.heap.large_space().ClearMark(first);
  EXPECT_FALSE(marks.IsMarked(first));
  EXPECT_TRUE(marks.IsMarked(second));
}

class OnTheFly : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(, OnTheFly, ::testing::Values("stm", "sapphire"));

TEST_P(OnTheFly, NeverStopsEveryThread) {
  MockRuntime runtime({.plan = GetParam(), .timeline = true});
  runtime.RunThreads(2, [&](MockThread& t, unsigned) {
    for (int i = 0; i < 1000; ++i) Push(t, i);
    runtime.heap.Collect(t);
  });
  EXPECT_GT(runtime.heap.stats().bytes_copied_concurrently, 0);
  runtime.heap.timeline()->events.ForEach(
      [](const Timeline::Event& event) { EXPECT_STRNE(event.name, "all stopped"); });
}

TEST(Stacks, AThreadRefreshesOnlyItsTopFramesBeforeItRuns) {
  MockRuntime runtime({.plan = "nogc"});
  MockThread t(runtime.heap, runtime.NewMutator());
  size_t refreshed = 0;
  Stacks stacks([&](std::span<const Slot> roots, uint64_t) { refreshed += roots.size(); },
                runtime.heap.arena().contracts());
  for (size_t i = 0; i < MockThread::kMaxDepth; ++i) t.Call({});
  stacks.Add(t, nullptr);
  stacks.Invalidate();
  stacks.Refresh(t);
  EXPECT_LT(refreshed, MockThread::kRoots + 20);
  stacks.RefreshAll();
  EXPECT_EQ(refreshed, MockThread::kRoots + MockThread::kMaxDepth);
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
               "collection #2.*freed.*from offset 32 of the node.*thread \"mock\"");
  EXPECT_DEATH(corrupt([](Ref, Ref live) { return Ref(live.address() + B::kLeft); }),
               "no valid header");
  EXPECT_DEATH(corrupt([](Ref, Ref) { return Ref(kWordSize); }), "not an address in the heap");
}

}  // namespace
}  // namespace kelpie::gc::testing

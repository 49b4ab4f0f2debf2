// The parts that a modern plan is made of: side metadata, the trace, and spaces with holes.

#include "gc/trace/trace.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

#include "gc/space/line_space.h"
#include "tests/gc/random_graph.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;

template <unsigned kBits>
void ExpectLikeAMap(size_t granule) {
  constexpr Range kHeap = {0x7000'0123'0000, 0x7000'0123'0000 + 3 * kRegionSize};
  SideMetadata<kBits> table(kHeap, granule);
  std::map<Address, uint64_t> model;
  std::mt19937_64 random(kBits);
  const Probe probe = table.At(Probe::SlotAddress());
  for (int step = 0; step < 300; ++step) {
    const Address begin = kHeap.begin + random() % kHeap.size();
    const Range range = {begin, std::min(kHeap.end, begin + random() % (40 * granule))};
    const uint64_t value = random();
    table.Fill(range, value);
    for (Address at = begin & -granule; at < range.end && !range.empty(); at += granule)
      model[at] = value & table.kMax;
    uint64_t& entry = model[begin & -granule];
    ASSERT_EQ(table.Update(begin, [](uint64_t old) { return old + 1; }), entry);
    entry = (entry + 1) & table.kMax;
  }
  for (Address at = kHeap.begin; at < kHeap.end; at += granule) {
    ASSERT_EQ(table.Load(at + granule - 1), model[at]) << kBits << " bits";
    ASSERT_EQ(probe.Evaluate(Mutator(), {.slot = at}), model[at]) << kBits << " bits";
  }
  table.Clear();
  for (const auto& [at, value] : model) ASSERT_EQ(table.Load(at), 0);
}

TEST(SideMetadata, HasAnyWidthAndGranule) {
  for (const size_t granule : {kWordSize, size_t{256}, kRegionSize}) {
    ExpectLikeAMap<1>(granule);
    ExpectLikeAMap<2>(granule);
    ExpectLikeAMap<3>(granule);
    ExpectLikeAMap<8>(granule);
    ExpectLikeAMap<11>(granule);
    ExpectLikeAMap<32>(granule);
    ExpectLikeAMap<64>(granule);
  }
}

TEST(SideMetadata, ThreadsDoNotDisturbEachOthersEntries) {
  constexpr uint64_t kTimes = 100'001;
  SideMetadata<4> table({0, kRegionSize}, kWordSize);
  Workers(2).Run([&](unsigned worker) {
    for (uint64_t i = 0; i < kTimes; ++i)
      table.Store(worker * kWordSize, table.Load(worker * kWordSize) + 1);
  });
  EXPECT_EQ(table.Load(0), kTimes % 16);
  EXPECT_EQ(table.Load(kWordSize), kTimes % 16);
}

// Copies what is young into a space that never moves anything.
class Tenuring final : public Plan {
 public:
  explicit Tenuring(Heap& heap) : Plan(heap), young_(heap.arena(), "young") {
    Route(Placement::kOrdinary, young_);
  }

  void Collect(Collection& collection) override {
    Trace trace(heap(), collection, Policy{{}, young_, heap().non_moving_space()});
    trace.VisitStacks();
    trace.VisitImmortals();
    trace.Drain();
    trace.ProcessWeakReferences();
    heap().Sweep(heap().arena().era());
    heap().ClearMarks();
  }

 private:
  struct Policy : TracePolicy {
    Treatment Treat(Ref object) const {
      return young.Contains(object.address()) ? Treatment::CopyTo(old) : Treatment::Mark();
    }

    MovingSpace& young;
    NonMovingSpace& old;
  };

  MovingSpace young_;
};

const PlanRegistration<Tenuring> kRegistration({.name = "tenuring", .parallel = true});

TEST(Trace, CopiesIntoAnySpace) {
  MockRuntime runtime(
      {.plan = "tenuring", .gc_threads = 3, .stress_bytes = 128 * kKiB, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  EXPECT_EQ(ExerciseRandomGraph(t, 1, 20'000), "");
  Push(t, 7);
  runtime.heap.Collect(t);
  EXPECT_EQ(runtime.heap.SpaceOf(t.roots[0]), &runtime.heap.non_moving_space());
}

class Copying : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(, Copying,
                         ::testing::Values("semispace", "generational", "immix", "stickyimmix",
                                           "lxr"));

// Several arrays refer to the same objects in the same order, so workers meet at each.
TEST_P(Copying, WorkersThatRaceForAnObjectCopyItOnce) {
  constexpr uint32_t kLength = 20'000;
  MockRuntime runtime({.plan = GetParam(), .gc_threads = 4, .verify = true});
  MockThread t(runtime.heap, runtime.NewMutator());
  for (int round = 0; round < 5; ++round) {
    for (size_t root = 0; root < 4; ++root) t.roots[root] = t.New(B::Array(), kLength);
    for (size_t i = 0; i < kLength; ++i) {
      const Ref node = t.New(B::Node());
      for (size_t root = 0; root < 4; ++root) t.Store(t.roots[root], B::Element(i), node);
    }
    runtime.heap.Collect(t);
    for (size_t offset = B::kElements; offset < B::Element(kLength); offset += B::ReferenceSize()) {
      for (size_t root = 1; root < 4; ++root)
        ASSERT_EQ(t.Load(t.roots[root], offset), t.Load(t.roots[0], offset));
    }
  }
  EXPECT_GE(runtime.heap.stats().bytes_copied, kLength * B::Node().fixed_size);
}

// Allocates until the first collection. One object in a hundred survives, so no region empties.
void LeaveHoles(MockRuntime& runtime, MockThread& t, Placement placement) {
  for (int i = 0; runtime.heap.stats().collections == 0; ++i)
    i % 100 == 0 ? Push(t, i, placement) : !!t.New(B::Node(), 0, placement);
}

TEST(Holes, AreNotCountedAsOccupied) {
  for (const auto& [plan, placement] :
       {std::pair("semispace", Placement::kNonMoving), std::pair("immix", Placement::kOrdinary)}) {
    MockRuntime runtime({.plan = plan, .max_bytes = 16 * kMiB, .initial_bytes = 16 * kMiB});
    MockThread t(runtime.heap, runtime.NewMutator());
    LeaveHoles(runtime, t, placement);  // The heap fills, so nothing is copied.
    const Arena& arena = runtime.heap.arena();
    EXPECT_GT(arena.used(), 15 * kMiB) << plan;
    EXPECT_LT(arena.occupied(), 2 * kMiB) << plan;
    EXPECT_NEAR(runtime.heap.plan().SpaceFor(placement)->occupied_bytes(), arena.occupied(),
                2 * kRegionSize)
        << plan;
    for (size_t bytes = 0; bytes < 8 * kMiB; bytes += B::Node().fixed_size)
      t.New(B::Node(), 0, placement);
    EXPECT_EQ(runtime.heap.stats().collections, 1) << plan;
    EXPECT_NEAR(arena.occupied(), 9 * kMiB, kMiB) << plan;
  }
}

TEST(Holes, DoNotLetTheProgramOccupyMoreThanItsCeiling) {
  MockRuntime runtime({.plan = "immix", .max_bytes = 16 * kMiB, .initial_bytes = 16 * kMiB});
  MockThread t(runtime.heap, runtime.NewMutator());
  LeaveHoles(runtime, t, Placement::kOrdinary);
  BufferedSpace& space = *runtime.heap.plan().SpaceFor(Placement::kOrdinary);
  while (!space.TakeBuffer(kWordSize, 4 * kMiB).empty()) {
  }
  EXPECT_NEAR(runtime.heap.arena().occupied(), 4 * kMiB, kRegionSize);
  EXPECT_FALSE(space.TakeBuffer(kWordSize, 8 * kMiB).empty());
}

TEST(Holes, ThatCannotBeUsedDoNotKeepTheHeapFromGrowing) {
  for (const auto& [plan, placement] :
       {std::pair("semispace", Placement::kNonMoving), std::pair("immix", Placement::kOrdinary)}) {
    MockRuntime runtime({.plan = plan, .initial_bytes = 8 * kMiB});
    MockThread t(runtime.heap, runtime.NewMutator());
    LeaveHoles(runtime, t, placement);
    // Each is too large for any hole, and together they are several times the heap.
    for (int i = 0; i < 1000; ++i) t.New(B::Array(), 4000);
    EXPECT_LT(runtime.heap.stats().collections, 40) << plan;
  }
}

}  // namespace
}  // namespace kelpie::gc::testing

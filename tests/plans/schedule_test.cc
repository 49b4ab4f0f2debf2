// When htm collects, and how it holds a program back. These run on a seeded host, so that the
// answer does not depend on the machine; and so not under the sanitizers, which its fibers confuse.

#include <gtest/gtest.h>

#include "gc/base/seeded_host.h"
#include "tests/gc/mock_runtime.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;

class Schedule : public ::testing::Test {
 protected:
  static HeapOptions Options() {
    return {.plan = "htm", .max_bytes = 16 * kMiB, .initial_bytes = 16 * kMiB, .verify = true};
  }

  SeededHost seeded_{1};
  ScopedHost scope_{seeded_};
};

TEST_F(Schedule, LargeArraysDieYoungAndKeepNothingAlive) {
  MockRuntime runtime(Options());
  runtime.RunThreads(1, [&](MockThread& t, unsigned) {
    for (int i = 0; i < 400; ++i, t.Poll()) {
      t.roots[0] = t.New(B::Array(), 20'000);
      for (size_t n = 0; n < 100; ++n) {
        const Ref node = t.New(B::Node());
        t.Store(t.roots[0], B::Element(n), node);
      }
    }
  });
  Stats& stats = runtime.heap.stats();
  EXPECT_GT(stats.Counter("young_cycles"), 4 * stats.Counter("old_cycles"));
  EXPECT_LT(stats.bytes_copied, 40 * 100 * B::Node().fixed_size);
}

TEST_F(Schedule, YoungCyclesGoOnDuringOldMarking) {
  MockRuntime runtime(Options());
  runtime.RunThreads(1, [&](MockThread& t, unsigned) {
    for (int i = 0; i < 200'000; ++i) Push(t, i);
    runtime.heap.Collect(t);
    Stats& stats = runtime.heap.stats();
    const uint64_t old_cycles = stats.Counter("old_cycles");
    runtime.heap.StartCollection(t);
    for (; stats.Counter("old_cycles") == old_cycles; t.Poll()) t.New(B::Array(), 1000);
    EXPECT_GT(stats.Counter("young_cycles_in_old_marking"), 0);
  });
}

TEST_F(Schedule, ASlowVerifierBringsNoMoreCycles) {
  const auto cycles = [](uint64_t generations, Nanos for_each_object) {
    HeapOptions options = Options();
    options.tuning["generations"] = generations;
    MockRuntime runtime(options);
    runtime.binding.on_shape_check = [=] { host().SleepUntil(host().Now() + for_each_object); };
    runtime.RunThreads(1, [&](MockThread& t, unsigned) {
      for (int i = 0; i < 1000; ++i) Push(t, i);
      for (int i = 0; i < 200'000; ++i, t.Poll()) t.New(B::Array(), 100);
    });
    return runtime.heap.stats().collections.load();
  };
  for (const uint64_t generations : {1, 2})
    EXPECT_LT(cycles(generations, kMillisecond), 2 * cycles(generations, 0)) << generations;
}

TEST_F(Schedule, AThreadThatOutrunsTheCollectorIsSlowedInShortSteps) {
  for (const uint64_t generations : {1, 2}) {
    HeapOptions options = Options();
    options.verify = false;
    options.tuning["generations"] = generations;
    MockRuntime runtime(options);
    runtime.RunThreads(1, [&](MockThread& t, unsigned) {
      // A list that is dropped now and then, so that much survives each cycle. Virtual time passes
      // only at polls, so few polls make a fast thread.
      for (int i = 1; i <= 3'000'000; ++i) {
        const Ref node = t.New(B::Node());
        ASSERT_TRUE(node);
        if (i % 2 == 0) t.Store(node, B::kLeft, std::exchange(t.roots[0], node));
        if (i % 100'000 == 0) t.roots[0] = Ref();
        if (i % 2000 == 0) t.Poll();
      }
    });
    const Stats& stats = runtime.heap.stats();
    EXPECT_GT(stats.stalls.count(), 20) << generations;
    EXPECT_GE(stats.pauses.count(), stats.stalls.count()) << generations;
    EXPECT_LT(stats.stalls.Percentile(0.99), 2 * Throttle::kLongestStep) << generations;
  }
}

}  // namespace
}  // namespace kelpie::gc::testing

// Utilisation, windows and inspections.

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <random>

#include "tests/gc/mock_runtime.h"

namespace kelpie::gc {
namespace {

using testing::MockRuntime;
using testing::MockThread;

TEST(RecentPauses, AgreeWithACountOfEachMillisecond) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  RecentPauses pauses;
  std::vector<bool> held(5000);
  for (Nanos end = 200; end < std::ssize(held); end += static_cast<Nanos>(random() % 9)) {
    // Now and then one holds many of those before it.
    const auto start = static_cast<Nanos>(end - random() % (random() % 30 == 0 ? 60 : 3));
    std::fill(held.begin() + start, held.begin() + end, true);
    pauses.Add(start * kMillisecond, end * kMillisecond);
    for (const Nanos time : {end, end - 1, end - 10, end - 100}) {
      ASSERT_EQ(pauses.TotalAt(time * kMillisecond),
                std::count(held.begin(), held.begin() + time, true) * kMillisecond)
          << end;
    }
  }
}

TEST(Meter, GivesTheWorstUtilisationOfAnyOneThread) {
  MockRuntime runtime({.plan = "nogc"});
  MockThread first(runtime.heap, runtime.NewMutator());
  MockThread second(runtime.heap, runtime.NewMutator());
  Meter& meter = runtime.heap.meter();
  const Nanos later = host().Now() + 1000 * kSecond;
  meter.NotePause(first, later, 4 * kMillisecond);
  meter.NotePause(second, later + 4 * kMillisecond, 5 * kMillisecond);
  meter.NotePause(first, later + 8 * kMillisecond, 4 * kMillisecond);
  meter.BeginWindow();
  meter.NotePause(second, later + kSecond, kMillisecond / 2);
  const auto json = nlohmann::json::parse(runtime.heap.StatsAsJson());
  EXPECT_EQ(json["minimum_utilisation"],
            nlohmann::json({{"1ms", 0}, {"10ms", 0.4}, {"100ms", 0.92}}));
  EXPECT_EQ(json["measured"]["minimum_utilisation"],
            nlohmann::json({{"1ms", 0.5}, {"10ms", 0.95}, {"100ms", 0.995}}));
  EXPECT_EQ(json["measured"]["pauses"]["max_us"], 500);
}

// Without the pause, the count would change under the inspector.
TEST(Inspection, StopsEveryMutatorAndFallsBetweenCollections) {
  MockRuntime runtime({.plan = "htm", .stress_bytes = 64 * kKiB});
  std::atomic<uint64_t> turns = 0;
  std::atomic<int> finished = 0;
  runtime.RunThreads(3, [&](MockThread& t, unsigned) {
    for (int turn = 1; finished.load() < 3; ++turn, ++turns) {
      t.New(testing::MockBinding::Node());
      t.Poll();
      if (turn % 2000 != 0) continue;
      runtime.heap.driver().Inspect(t, [&] {
        const uint64_t before = turns.load();
        host().SleepUntil(host().Now() + kMillisecond);
        EXPECT_EQ(turns.load(), before);
        EXPECT_EQ(runtime.heap.progress().phase(), nullptr);
      });
      if (turn == 10'000) ++finished;
    }
  });
}

}  // namespace
}  // namespace kelpie::gc

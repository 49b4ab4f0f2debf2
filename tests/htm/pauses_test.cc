// That no thread is held for long, whatever the others are doing. Times here are virtual.

#include <gmock/gmock.h>
#include <sched.h>

#include <map>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

// Threads take turns on one virtual processor, so a pause also counts the others' turns. A freeze
// is a hundred times this.
constexpr double kBoundMicros = 200;

// Each asks for collections, and checks its own result.
const std::array<std::string, 4> kFrozenRuns = {
    "--carriers=3 --concurrent=all Rewire 3 20", "--gc-threads=2 LostUpdate 3 200",
    "--generations=1 --concurrent=all Rewire 2 20", "--htm=emulated Rewire 2 10"};

std::string Frozen(int seed) {
  return "--freeze=400 --seed=" + std::to_string(seed) +
         (seed % 3 == 0 ? " --reference-size=8 " : " ");
}

TEST(Freezing, HoldsNoOtherThread) {
  std::map<std::string, double> totals;
  for (int seed = 1; seed <= Setting("KELPIE_SEEDS", 24) && !HasFailure(); ++seed) {
    const Words words = Split(Frozen(seed) + kFrozenRuns.at(seed % kFrozenRuns.size()));
    const Measured run({words.begin(), words.end() - 3}, {words.end() - 3, words.end()});
    EXPECT_LT(run["/pauses/max_us"], kBoundMicros) << run.outcome();
    for (const std::string count : {"postponed", "led_by_mutators", "finished_by_mutators"})
      totals[count] += run["/brief_pauses/" + count];
  }
  for (const auto& [what, total] : totals) {
    std::cout << what << ": " << total << '\n';
    EXPECT_GT(total, 0) << what;
  }
}

TEST(Freezing, LosesNothingAndCyclesStillEnd) {
  for (int seed = 1; seed <= 6; ++seed) {
    const Measured run(
        "--freeze=100 --stress=256k --verify --carriers=3 --seed=" + std::to_string(seed),
        "Generations 3 6000");
    EXPECT_GT(run["/counters/old_cycles"], 1);
  }
}

TEST(Freezing, TheLogNamesWhoWasSlowToStop) {
  EXPECT_THAT(Kelpie("--log=gc=debug --htm=emulated --hold=attempt-joining:20000:1 Races "
                     "countAlways")
                  .err,
              ContainsRegex("thread \"Thread-.\" was slow to stop: [0-9]{5} us, in Races."));
}

// More carriers than processors are never all running at once, unless they make way for each other.
TEST(SharedProcessor, CyclesStillEnd) {
  const Outcome outcome = Execute(
      Words{"taskset", "-c", std::to_string(sched_getcpu()), "./kelpie", "-cp", ClassPath()} +
      Split("--carriers=3 --htm=off -Xmx8m Generations 3 30000"));
  EXPECT_EQ(outcome.status, 0) << outcome;
}

TEST(Batches, NeverCostMoreThanTheyMay) {
  for (const int kilobytes : {2, 8, 32}) {
    double largest = 0;
    for (const std::string program : {"Rewire 3 20", "Generations 3 6000", "Extremes popular"}) {
      const std::string stress = program.starts_with("Extremes") ? "" : " --stress=256k";
      const Measured run(
          "--seed=1 --concurrent=all --batch-size=" + std::to_string(kilobytes) + "k" + stress,
          program);
      largest = std::max(largest, run["/counters/largest_batch"]);
    }
    EXPECT_LE(largest, kilobytes * 1024);
    EXPECT_GT(largest, kilobytes * 512);
  }
}

TEST(Polls, NothingInTheRuntimeDoesMuchWithoutOne) {
  for (const std::string program : {"Bulk", "Library", "Reflection", "Threads", "H2 20"}) {
    const Outcome outcome =
        Execute(Words{"tests/htm/metered", "-cp", ClassPath()} + Split(program));
    EXPECT_EQ(outcome.status, 0) << outcome;
    EXPECT_EQ(outcome.out, HotSpot(Split(program)).out);
  }
  EXPECT_THAT(Execute({"tests/htm/metered_without_polls", "-cp", ClassPath(), "Bulk"}).err,
              HasSubstr("bytes of work without a poll, in java.lang.Object.clone"));
}

// The cycle is held open, so that the stores are sure to be remembered.
TEST(Polls, NoBarrierDoesMuchForAPopularRegion) {
  const Outcome outcome = Execute({"tests/htm/metered", "-cp", ClassPath(), "--generations=1",
                                   "--concurrent=all", "--hold-after=remember", "PopularStores"});
  EXPECT_EQ(outcome.status, 0) << outcome;
  EXPECT_EQ(outcome.out, "200000\n");
}

TEST(Scheduler, ASleeperWakesSoonAmongBusyThreads) {
  const Outcome outcome = Kelpie("--seed=1 LateTimer 200");
  EXPECT_THAT(outcome.err, ContainsRegex("p50_us=10[0-9][0-9] "));
}

TEST(Scheduler, ThreadsThatKeepWakingLeaveBusyOnesTheirShare) {
  EXPECT_EQ(Kelpie("--seed=1 Turns fair").out, "every busy thread had its share: true\n");
}

TEST(StackTraces, OfAnotherThreadPauseNoThird) {
  for (const char* options : {"--seed=1 --carriers=3", "--carriers=3", "--carriers=1"}) {
    const std::string trace = Scratch("trace.json");
    EXPECT_EQ(Kelpie(Words{"--trace=" + trace} + Split(options) + Split("Turns trace")).out,
              "every trace was right: true\n");
    EXPECT_THAT(ReadFile(trace), ::testing::Not(HasSubstr("stopped"))) << options;
  }
}

}  // namespace
}  // namespace kelpie::testing

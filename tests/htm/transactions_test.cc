// The transactional path as a whole: under the emulator everywhere, and on hardware where there is
// some.

#include <gmock/gmock.h>
#include <sched.h>

#include <array>
#include <map>

#include "gc/rtm/processor.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

// A program and its options. Each has several threads, and checks its own result.
struct Workload {
  std::string program;
  std::string options;
};

const std::array<Workload, 11> kWorkloads = {{
    {"Rewire", ""},
    {"LostUpdate 3 300", "--concurrent=all"},
    {"Rewire 4 20", "--concurrent=all --carriers=3 --emulator=abort-every=3000 --back-off=0"},
    {"Churn 3 1", "--concurrent=all --emulator=replacement=qlru,read-cache=256k"},
    {"Rewire 3 20", "--emulator=write-cache=4k,write-ways=4 --back-off=0"},
    {"Hazards", "--concurrent=Hazards*"},
    {"DeepStack", ""},
    {"Generations 2 8000", "--concurrent=all"},
    {"Generations 3 5000", "--concurrent=Generations?Cell --gc-threads=2"},
    {"Generations 2 5000", "--concurrent=all --generations=1"},
    {"Rewire 3 20", "--generations=1 --gc-threads=2"},
}};

double Aborts(const Measured& run, const std::string& side) {
  double total = 0;
  for (const char* cause : {"conflict", "capacity", "explicit", "other"})
    total += run["/transactions/" + side + "/aborts/" + cause];
  return total;
}

// The parameter is one of two halves, so that both can run at once.
class Seeds : public ::testing::TestWithParam<int> {};

TEST_P(Seeds, LoseNothingWhileBothSidesCommitAndAbort) {
  std::map<std::string, double> totals;
  const int count = Setting("KELPIE_SEEDS", 48);
  for (int seed = 1 + GetParam() * count / 2; seed <= (GetParam() + 1) * count / 2 && !HasFailure();
       ++seed) {
    const Workload& work = kWorkloads.at(seed % kWorkloads.size());
    const Measured run("--htm=emulated --stress=256k --verify --seed=" + std::to_string(seed) +
                           (seed % 2 == 0 ? " --reference-size=8 " : " ") + work.options,
                       work.program);
    for (const std::string side : {"collector", "mutator"}) {
      totals[side + " commits"] += run["/transactions/" + side + "/commits"];
      totals[side + " aborts"] += Aborts(run, side);
    }
    totals["fallbacks"] += run["/fallbacks"];
    if (work.options.find("--generations=1") != std::string::npos) continue;
    for (const std::string counter : {"young_cycles_in_old_marking", "regions_promoted_in_place"})
      totals[counter] += run["/counters/" + counter];
  }
  for (const auto& [what, total] : totals) {
    std::cout << what << ": " << static_cast<int64_t>(total) << '\n';
    EXPECT_GT(total, 0) << what;
  }
}

INSTANTIATE_TEST_SUITE_P(, Seeds, ::testing::Values(0, 1));

TEST(Seed, DecidesTheWholeRun) {
  for (const std::string mode :
       {"--htm=emulated --concurrent=all", "--htm=off", "--plan=region", "--plan=semispace"}) {
    const auto run = [&](int seed, const std::string& size = "256k") {
      const Measured measured(
          mode + " --log=gc --seed=" + std::to_string(seed) + (" --stress=" + size), "LinkedList");
      std::string json = measured.json();
      const size_t command = json.find("\"command\"");
      return json.erase(command, json.find('\n', command) - command) + measured.outcome().err;
    };
    // How the command is spelt must not matter.
    EXPECT_EQ(run(5), run(5, std::string(100, '0').append("262144"))) << mode;
    EXPECT_NE(run(5), run(6)) << mode;
  }
}

TEST(Seed, DecidesAnEmulatedRunHoweverSlowTheMachine) {
  const Words arguments =
      Split("--htm=emulated --concurrent=all --log=gc --seed=5 --stress=256k Churn 2 1");
  const std::string stop_and_go =
      R"("$@" & while kill -STOP $! 2>&-; do sleep 0.11; kill -CONT $! 2>&-; sleep 0.05; done; wait $!)";
  const Outcome steady = Kelpie(arguments);
  const Outcome halting =
      Execute(Words{"bash", "-c", stop_and_go, "-", "./kelpie", "-cp", ClassPath()} + arguments);
  EXPECT_EQ(halting.status, 0) << halting;
  EXPECT_EQ(halting.err, steady.err);
}

TEST(Emulated, MakesProgressWhenEveryTransactionAborts) {
  const Measured run("--htm=emulated --emulator=abort-every=1 --back-off=0 --verify",
                     "Rewire 2 10");
  EXPECT_EQ(run["/transactions/collector/commits"] + run["/transactions/mutator/commits"], 0);
  EXPECT_GT(run["/batches"], 0);
  EXPECT_EQ(run["/fallbacks"], run["/batches"]);
}

// These compare counts in seeded runs, which do not depend on the machine.
struct Comparison {
  Comparison(const std::string& options, const std::string& program, int seeds) {
    for (int seed = 1; seed <= seeds; ++seed) {
      const std::string both = " --concurrent=all --seed=" + std::to_string(seed) + " " + options;
      const Measured on("--htm=emulated" + both, program);
      pauses_on += on["/pauses/count"];
      pauses_off += Measured("--htm=off" + both, program)["/pauses/count"];
      mutator_commits += on["/transactions/mutator/commits"];
      mutator_aborts += Aborts(on, "mutator");
    }
  }

  double pauses_on = 0;
  double pauses_off = 0;
  double mutator_commits = 0;
  double mutator_aborts = 0;
};

TEST(Emulated, OrdinaryJavaRunsInTransactionsAndIsHeldLessOften) {
  for (const auto& [heap, program] : {std::pair{"--stress=8m", "Server 20000 40000 0"},
                                      {"-Xmx32m", "Carts 30000 50000 0"},
                                      {"--stress=2m", "H2 3"}}) {
    const Comparison runs(heap, program, 3);
    EXPECT_LT(runs.mutator_aborts, 0.4 * (runs.mutator_aborts + runs.mutator_commits)) << program;
    EXPECT_LT(runs.pauses_on, runs.pauses_off) << program;
  }
}

TEST(Emulated, BacksOffWhenTransactionsDoNotPay) {
  for (const std::string setting : {"abort-every=1", "abort-every=2000", "write-cache=2k"}) {
    const Comparison runs("--stress=8m --emulator=" + setting, "Server 20000 40000 0", 1);
    EXPECT_LT(runs.pauses_on, 1.2 * runs.pauses_off) << setting;
  }
}

TEST(Emulated, TriesTransactionsAgainAfterARest) {
  const Outcome outcome = Kelpie(
      "--htm=emulated --emulator=abort-every=2000 --concurrent=all --log=gc --stress=2m "
      "Server 4000 10000 0");
  EXPECT_THAT(outcome.err, ::testing::ContainsRegex("off for the next 16 batches.*batches start "
                                                    "at.*off for the next 32 batches"));
}

TEST(Emulated, BatchesShrinkToFitASmallerCache) {
  const auto bytes_in_a_batch = [](const std::string& cache) {
    const Measured run(
        "--htm=emulated --back-off=0 --concurrent=all --emulator=write-cache=" + cache,
        "StackRoot");
    EXPECT_LT(run["/fallbacks"], run["/batches"] / 2);
    return run["/bytes_copied_concurrently"] / run["/batches"];
  };
  EXPECT_LT(2 * bytes_in_a_batch("16k"), bytes_in_a_batch("256k"));
}

void ExpectFewFallbacks(const std::string& mode) {
  for (const std::string program : {"StackRoot", "ConcurrentWrite", "LinkedList"}) {
    double batches = 0;
    double fallbacks = 0;
    for (int seed = 1; seed <= 20; ++seed) {
      const Measured run(
          "--htm=" + mode + (mode == "emulated" ? " --seed=" + std::to_string(seed) : ""), program);
      batches += run["/batches"];
      fallbacks += run["/fallbacks"];
    }
    std::cout << program << ": " << fallbacks << " of " << batches << " batches fell back\n";
    EXPECT_GE(batches, 20);
    EXPECT_LE(fallbacks, 0.1 * batches) << program;
  }
}

TEST(Emulated, TheThesisProgramsPublishByTransaction) { ExpectFewFallbacks("emulated"); }

class Hardware : public ::testing::Test {
 protected:
  void SetUp() override {
    std::string_view why_not;
    if (gc::DetectHardware(why_not) == nullptr) GTEST_SKIP() << why_not;
  }
};

TEST_F(Hardware, PassesTheSelfTestOnOneProcessorOrAll) {
  for (const Words& prefix : {Words{}, {"taskset", "-c", std::to_string(sched_getcpu())}}) {
    for (int round = 0; round < 10; ++round) {
      const Outcome outcome =
          Execute(prefix + Words{"./kelpie", "-cp", ClassPath(), "--log=gc", "Hello"});
      ASSERT_THAT(outcome.err, ::testing::HasSubstr("on, with this processor's RTM"));
    }
  }
}

TEST_F(Hardware, LosesNothing) {
  double commits = 0;
  for (int round = 0; round < Setting("KELPIE_SEEDS", 48) && !HasFailure(); ++round) {
    const Workload& work = kWorkloads.at(round % kWorkloads.size());
    commits += Measured("--htm=rtm --stress=256k --verify " + work.options,
                        work.program)["/transactions/collector/commits"];
  }
  EXPECT_GT(commits, 0);
}

TEST_F(Hardware, TheThesisProgramsPublishByTransaction) { ExpectFewFallbacks("rtm"); }

}  // namespace
}  // namespace kelpie::testing

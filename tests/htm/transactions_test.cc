// The transactional path as a whole: under the emulator everywhere, and on hardware where there is
// some.

#include <gmock/gmock.h>

#include <array>
#include <map>

#include "tests/support/negative_control.h"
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
    {"LostUpdate 3 100", "--concurrent=all"},
    {"Rewire 4 20", "--concurrent=all --carriers=3 --emulator=abort-every=3000"},
    {"Churn 3 1", "--concurrent=all"},
    {"Rewire 3 20", "--emulator=write-cache=4k,write-ways=4"},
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
    const Measured run(
        "--htm=emulated --stress=256k --verify --seed=" + std::to_string(seed) + " " + work.options,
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
      return measured.json() + measured.outcome().err;
    };
    // How the command is spelt must not matter.
    EXPECT_EQ(run(5), run(5, std::string(100, '0') + "262144")) << mode;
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
  const Measured run("--htm=emulated --emulator=abort-every=1 --verify", "Rewire 2 10");
  EXPECT_EQ(run["/transactions/collector/commits"] + run["/transactions/mutator/commits"], 0);
  EXPECT_GT(run["/batches"], 0);
  EXPECT_EQ(run["/fallbacks"], run["/batches"]);
}

TEST(Emulated, BatchesShrinkToFitASmallerCache) {
  const auto bytes_in_a_batch = [](const std::string& cache) {
    const Measured run("--htm=emulated --concurrent=all --emulator=write-cache=" + cache,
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
    const Outcome probe = Kelpie("--htm=rtm Trees 1");
    if (probe.status == 2) GTEST_SKIP() << probe.err;
  }
};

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

// A build with one protection taken out, the run that should expose it, and how it should fail.
struct Control {
  std::string mutant;
  std::string arguments;
  std::string failure;
};

class NegativeControl : public ::testing::TestWithParam<Control> {};

TEST_P(NegativeControl, Fails) {
  const Control& control = GetParam();
  ExpectExposed({"tests/htm/" + control.mutant}, {}, control.arguments, control.failure);
}

constexpr const char* kLost = "has lost a write";
constexpr const char* kStale = "has a stale link|heap verification failed";
constexpr const char* kUnmarked = "reachable, but was not marked";
constexpr const char* kForgotten = "is not in its region's remembered set";
constexpr const char* kGenerations = "--htm=off --concurrent=all --stress=256k Generations";

INSTANTIATE_TEST_SUITE_P(
    , NegativeControl,
    ::testing::Values(
        Control{"without_mutator_transactions", "--htm=emulated Rewire", kLost},
        Control{"without_shadow_comparison", "--htm=emulated Rewire", kLost},
        Control{"without_stack_fix_up", "--htm=emulated Rewire", kStale},
        Control{"without_write_barrier", "--htm=emulated Rewire", kStale},
        Control{"without_shadow_comparison", "--htm=off LostUpdate 3 300", "count is"},
        Control{"without_write_barrier", "--htm=off Rewire", kStale},
        Control{"without_watermark", "--htm=off DeepStack",
                "is stale|heap verification failed|crashed"},
        Control{"without_snapshot_barrier", "--htm=off Hazards", kUnmarked},
        Control{"without_referent_barrier", "--htm=off Hazards", kUnmarked},
        Control{"without_keepers_of_instances", "--htm=off Unloading 1", kUnmarked},
        Control{"without_keepers_of_frames", "--htm=off Unloading 1", "crashed|no stack map"},
        Control{"without_slot_log", kGenerations, kUnmarked},
        Control{"without_young_snapshot_barrier", kGenerations, kUnmarked},
        Control{"without_holding_back", kGenerations, kUnmarked},
        Control{"without_edges_from_marking", kGenerations, kForgotten},
        Control{"without_noting_edges", kGenerations, kForgotten},
        Control{"without_fresh_barrier", kGenerations, kForgotten},
        Control{"without_yieldpoints_ending_freshness", kGenerations, kUnmarked}),
    [](const auto& control) { return Identifier(control.param.mutant + control.param.arguments); });

}  // namespace
}  // namespace kelpie::testing

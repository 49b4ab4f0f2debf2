// The self-test of RTM, on an emulator that is made faulty in each way.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

std::string Faulty(const std::string& fault, int seed) {
  return "--htm=emulated --emulator=fault=" + fault + " --seed=" + std::to_string(seed) + " ";
}

std::string Warning(const std::string& finding) {
  return "^kelpie: warning: RTM failed its self-test: [^\n]*" + finding +
         "[^\n]*; going on without transactions\n";
}

struct Case {
  std::string fault;
  std::string finding;
};

class BrokenProcessor : public ::testing::TestWithParam<Case> {};

INSTANTIATE_TEST_SUITE_P(
    , BrokenProcessor,
    ::testing::Values(Case{"always-aborts", "never commits"},
                      Case{"keeps-writes", "kept its writes when it aborted"},
                      Case{"keeps-registers", "(did not restore the registers|it crashed)"},
                      Case{"loses-writes", "(lost its writes|never commits|it crashed)"},
                      Case{"leaks-writes", "let another thread see a write"},
                      Case{"misses-conflicts", "another thread had written what it read"},
                      Case{"ignores-xabort", "committed when it should have aborted"},
                      Case{"gives-no-status", "does not give the reason"},
                      Case{"illegal-instruction", "it crashed with SIGILL"},
                      Case{"hangs", "it hung"}),
    [](const auto& which) { return Identifier(which.param.fault); });

TEST_P(BrokenProcessor, IsReportedAndLeftUnused) {
  for (int seed = 1; seed <= Setting("KELPIE_SEEDS", 1); ++seed) {
    const Measured run(Faulty(GetParam().fault, seed) + "--verify", "ConcurrentWrite");
    EXPECT_THAT(run.outcome().err, ContainsRegex(Warning(GetParam().finding)));
    EXPECT_THAT(run.json(), HasSubstr("\"off\""));
    EXPECT_EQ(run["/transactions/collector/commits"] + run["/fallbacks"], 0);
    EXPECT_GT(run["/batches"], 0);
  }
}

TEST(SelfTest, PassesWhatRtmsRulesAllow) {
  for (const std::string quirk : {"none", "often-aborts", "one-processor"}) {
    for (int seed = 1; seed <= Setting("KELPIE_SEEDS", 3); ++seed) {
      EXPECT_THAT(Kelpie(Faulty(quirk, seed) + "--log=gc Hello").err,
                  HasSubstr("transactions are on, under the emulator"));
    }
  }
}

TEST(SelfTest, GuardsEveryPlanThatUsesTransactions) {
  for (const std::string plan : {"chihuahua", "collie", "sapphire"}) {
    const Measured run(Faulty("illegal-instruction", 1) + "--plan=" + plan, "ConcurrentWrite");
    EXPECT_THAT(run.outcome().err, ContainsRegex(Warning("SIGILL")));
  }
}

TEST(SelfTest, RunsTheCompilersOwnSequence) {
  const Outcome outcome = Execute(
      {"tests/htm/with_a_wrong_sequence", "-cp", ClassPath(), "--htm=emulated", "ConcurrentWrite"});
  EXPECT_EQ(outcome.status, 0) << outcome;
  EXPECT_THAT(outcome.err, ContainsRegex(Warning("compiled code's transaction committed when")));
}

TEST(SelfTest, NeedsNoExitStatus) {
  const auto errors = [](const std::string& fault) {
    return Execute(Words{"env", "--ignore-signal=CHLD", "./kelpie", "-cp", ClassPath()} +
                   Split(Faulty(fault, 1) + "Hello"))
        .err;
  };
  EXPECT_EQ(errors("none"), "");
  EXPECT_THAT(errors("illegal-instruction"), ContainsRegex(Warning("it crashed")));
}

TEST(SelfTest, AnUnknownFaultIsRefused) {
  const Outcome outcome = Kelpie(Faulty("melts", 1) + "Hello");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.err, HasSubstr("a fault is one of none, always-aborts"));
}

}  // namespace
}  // namespace kelpie::testing

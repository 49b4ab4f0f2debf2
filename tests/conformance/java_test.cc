// Java programs must print what they do on HotSpot, under every plan.

#include <gtest/gtest.h>

#include <algorithm>

#include "tests/conformance/subjects.h"
#include "tests/java/programs.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using gc::PlanInfo;

// A program, and a plan.
using Case = std::tuple<std::string, std::string>;

std::string NameOf(const ::testing::TestParamInfo<Case>& info) {
  return Identifier(std::get<1>(info.param) + " " + std::get<0>(info.param));
}

// To run every pair of a program and a plan takes too long for tools/test. So when all the shipped
// plans are under test, each takes one program in `share`, in rotation. The two that most people
// use take them all, and so do the others if KELPIE_EVERY_PAIR is set.
template <typename Programs>
auto Cases(const Programs& programs, bool PlanInfo::* trait, size_t share = 1) {
  const std::vector<std::string> plans = PlansUnderTest(trait);
  if (!AllPlansAreUnderTest() || Setting("KELPIE_EVERY_PAIR", 0) != 0) share = 1;
  std::vector<Case> cases;
  for (size_t i = 0; i < programs.size(); ++i) {
    for (size_t j = 0; j < plans.size(); ++j) {
      if ((i + j) % share == 0 || plans[j] == "htm" || plans[j] == "stickyimmix")
        cases.emplace_back(programs[i], plans[j]);
    }
  }
  return ::testing::ValuesIn(cases);
}

class Conformance : public ::testing::TestWithParam<Case> {
 protected:
  static Measured Run(const std::string& options) {
    return {OptionsFor(std::get<1>(GetParam())) + Split(options), Split(std::get<0>(GetParam()))};
  }
  static const PlanInfo& plan() { return gc::FindPlan(std::get<1>(GetParam())); }
};

class Small : public Conformance {};
INSTANTIATE_TEST_SUITE_P(, Small, Cases(kSmallPrograms, nullptr, 3), NameOf);

TEST_P(Small, UnderStress) { Run("--stress=512k --verify --carriers=2"); }

class Racing : public Conformance {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Racing);
INSTANTIATE_TEST_SUITE_P(, Racing, Cases(kRacingPrograms, &PlanInfo::collects, 2), NameOf);

TEST_P(Racing, UnderStress) { Run("--stress=256k --verify --carriers=2 --gc-threads=2"); }
TEST_P(Racing, WithASeedAndWideReferences) {
  Run("--stress=256k --verify --seed=1 --reference-size=8");
}

class Extreme : public Conformance {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Extreme);
INSTANTIATE_TEST_SUITE_P(, Extreme, Cases(kExtremePrograms, &PlanInfo::collects, 3), NameOf);

// Two of them are too slow to verify under every plan in one run. tools/conform verifies those too.
TEST_P(Extreme, UnderStress) {
  const std::string& program = std::get<0>(GetParam());
  const bool slow = program.ends_with("list") || program.ends_with("full");
  Run(slow && AllPlansAreUnderTest() ? "--stress=256m" : "--stress=256m --verify");
}

class Real : public Conformance {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Real);
INSTANTIATE_TEST_SUITE_P(, Real, Cases(kRealPrograms, &PlanInfo::collects, 6), NameOf);

TEST_P(Real, InASmallHeap) { EXPECT_GE(Run("-Xmx24m")["/collections"], 8); }

// Each runs out of memory if the VM keeps what is dead, or gives up on what would fit.
constexpr std::array kInTightHeaps = {"-Xmx24m BoundHandles", "-Xmx96m InternResidue",
                                      "-Xmx64m SoftPolled", "-Xmx16m OutOfMemoryTraces",
                                      "-Xmx16m Unloading 1500"};

class Tight : public Conformance {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Tight);
INSTANTIATE_TEST_SUITE_P(, Tight, Cases(kInTightHeaps, &PlanInfo::collects), NameOf);

TEST_P(Tight, Fits) { Run(""); }

// These reach into the heap from outside the collector, or from system calls.
constexpr std::array kOfTheSystem = {"-Xmx100m Beans", "-Xmx24m Tomcat 1000 1500 0",
                                     "-Xmx24m JGit 60"};

class System : public Conformance {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(System);
INSTANTIATE_TEST_SUITE_P(, System, Cases(kOfTheSystem, &PlanInfo::collects, 3), NameOf);

TEST_P(System, Runs) { EXPECT_GE(Run("")["/collections"], 2); }

// Each has several threads, and checks its own result.
constexpr std::array kForSeeds = {
    "Rewire 2 10", "LostUpdate 3 300", "Churn 3 3",          "DeepStack", "Tally",
    "Hazards",     "Bank 3 300",       "Generations 2 5000", "Overwrite"};

class Seeds : public Conformance {};
GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(Seeds);
INSTANTIATE_TEST_SUITE_P(, Seeds, Cases(kForSeeds, &PlanInfo::concurrent), NameOf);

TEST_P(Seeds, LoseNothing) {
  const int first = 1 + static_cast<int>(std::ranges::find(kForSeeds, std::get<0>(GetParam())) -
                                         kForSeeds.begin());
  double copied = 0;
  double commits = 0;
  for (int seed = first; seed <= std::max(first, Setting("KELPIE_SEEDS", 6)) && !HasFailure();
       seed += kForSeeds.size()) {
    const Measured run = Run("--stress=1m --verify --gc-threads=2 --seed=" + std::to_string(seed) +
                             (plan().transactions ? " --htm=emulated" : "") +
                             (seed % 2 == 0 ? " --reference-size=8" : "") +
                             (plan().name == "htm" && seed % 4 == 1 ? " --back-off=0" : ""));
    copied += run["/bytes_copied_concurrently"];
    commits += run["/transactions/collector/commits"];
  }
  EXPECT_EQ(commits > 0, plan().transactions);
  std::cout << static_cast<int64_t>(copied) << " bytes copied concurrently, "
            << static_cast<int64_t>(commits) << " commits\n";
}

}  // namespace
}  // namespace kelpie::testing

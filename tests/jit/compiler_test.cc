// The compiler, on code that javac would not write, and at awkward moments.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

std::string ListingOf(const std::string& plan, const std::string& method) {
  const std::string all =
      Kelpie(plan + " --hot-calls=2 --no-escape-analysis --dump-asm=Stores." + method + " Stores")
          .err;
  return all.substr(all.find(": optimised"));
}

TEST(Barriers, AreLeftOutOrWeakenedWhereThePlanAllows) {
  using ::testing::HasSubstr;
  using ::testing::Not;
  for (const std::string plan : {"--plan=generational", "--generations=1", "--generations=2"}) {
    EXPECT_THAT(ListingOf(plan, "nullIntoFresh"), Not(HasSubstr("barrier"))) << plan;
    EXPECT_THAT(ListingOf(plan, "afterACall"), HasSubstr("barrier filter")) << plan;
  }
  EXPECT_THAT(ListingOf("--plan=generational", "intoFresh"), Not(HasSubstr("barrier")));
  EXPECT_THAT(ListingOf("--plan=htm", "afterACall"), HasSubstr("log the slot"));
  EXPECT_THAT(ListingOf("--plan=htm", "intoFresh"),
              ::testing::AllOf(HasSubstr("barrier filter"), Not(HasSubstr("log the slot"))));
  EXPECT_THAT(ListingOf("--plan=htm", "nullIntoAny"), HasSubstr("barrier filter"));
}

TEST(Stumbles, LoseNoFieldSkipNoHandlerAndMissNoChange) {
  for (const char* options :
       {"", "-Xbatch", "-Xbatch --stress-traps=50", "-Xbatch --stress-traps=50 --perf-map"})
    ExpectSameAsHotSpot(Split(options), {"Stumbles"});
}

TEST(OddClasses, RunOrFailAsTheyDoOnHotSpot) {
  for (const char* options : {"", "--hot-calls=0", "-Xbatch --hot-calls=2"}) {
    ExpectSameAsHotSpot(
        Split(options),
        Split("--add-exports java.base/jdk.internal.org.objectweb.asm=ALL-UNNAMED OddClasses"));
  }
}

TEST(DamagedClasses, NeverCrashTheVm) {
  for (const std::string options : {"--hot-calls=1000", "--hot-calls=0"}) {
    const Outcome outcome = Kelpie(options + " -Xmx256m Mutations " +
                                   std::to_string(Setting("KELPIE_FIRST_SEED", 1)) + " 4000");
    EXPECT_EQ(outcome.status, 0) << outcome;
    EXPECT_THAT(outcome.out,
                ::testing::ContainsRegex("ClassFormatError=.*VerifyError=.*ran=.*threw="));
  }
}

}  // namespace
}  // namespace kelpie::testing

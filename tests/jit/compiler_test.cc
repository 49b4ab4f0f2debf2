// The compiler, on code that nobody wrote by hand.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

constexpr int kProgramsInABatch = 60;

TEST(RandomPrograms, PrintWhatTheyDoOnHotSpot) {
  const int first_seed = Setting("KELPIE_FIRST_SEED", 1);
  for (int done = 0; done < Setting("KELPIE_SEEDS", kProgramsInABatch) && !HasFailure();
       done += kProgramsInABatch) {
    const std::string seed = std::to_string(first_seed + done);
    const std::string folder = Scratch("programs" + seed);
    ASSERT_EQ(HotSpot({"ProgramGenerator", folder, seed, std::to_string(kProgramsInABatch)}).status,
              0);
    const Outcome compiled =
        Execute({JdkTool("javac"), "-nowarn", "-sourcepath", folder, folder + "/RunAll.java"});
    ASSERT_EQ(compiled.status, 0) << compiled;
    const char* watchful =
        "-Xbatch --hot-calls=3 --plan-library=tests/plans/libwatchful.so --plan=watchful "
        "--stress=1m";
    for (const char* options :
         {"--hot-calls=100000", "--hot-calls=0", "--hot-calls=1", "-Xbatch --hot-calls=1",
          "-Xbatch --hot-calls=6 --plan=semispace --stress=32k",
          "--hot-calls=20 --htm=emulated --stress=512k",
          "-Xbatch --hot-calls=4 --plan=generational --stress=64k",
          "-Xbatch --hot-calls=12 --plan=chihuahua --stress=256k", watchful}) {
      ExpectSameAsHotSpot(Split(options), {"-cp", folder, "RunAll"});
    }
  }
}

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
  for (const char* method : {"intoFresh", "nullIntoAny"}) {
    EXPECT_THAT(ListingOf("--plan=htm", method),
                ::testing::AllOf(HasSubstr("barrier filter"), Not(HasSubstr("log the slot"))));
  }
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

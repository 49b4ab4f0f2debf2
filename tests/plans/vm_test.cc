// Particular plans under the whole VM.

#include <gmock/gmock.h>

#include "tests/java/programs.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

const std::string kShadow = "--plan-library=tests/plans/libshadow.so --plan=shadow --stress=2m ";

TEST(Barriers, SeeEveryStoreOfTheVm) {
  for (const char* program : kSmallPrograms) Measured(kShadow, program);
  for (const char* program : {"Finalizers", "Unloading 5", "Hazards"})
    EXPECT_GT(Measured(kShadow + "--hot-calls=20", program)["/collections"], 0);
  EXPECT_GT(Measured(kShadow, "Finalizers")["/counters/collectors_writes"], 0);
}

TEST(Barriers, KnowAVolatileAccess) {
  constexpr double kAccesses = 200'000;
  for (const std::string tier : {"--hot-calls=0", "--hot-calls=20"}) {
    for (const std::string counter : {"/counters/volatile_reads", "/counters/volatile_writes"}) {
      const double plain = Measured(kShadow + tier, "Volatiles plain")[counter];
      for (const std::string kind : {"field", "element"})
        EXPECT_NEAR(Measured(kShadow + tier, "Volatiles " + kind)[counter] - plain, kAccesses,
                    kAccesses / 20);
    }
  }
}

TEST(Sapphire, CopiesManyObjectsInATransactionOrElseByCompareAndSwap) {
  const std::string options = "--plan=sapphire --htm=emulated --seed=1 --verify ";
  const Measured run(options, "StackRoot");
  EXPECT_GT(run["/bytes_copied_concurrently"] / run["/transactions/collector/commits"], 1000);
  const Measured aborting(options + "--emulator=abort-every=1", "StackRoot");
  EXPECT_EQ(aborting["/transactions/collector/commits"], 0);
  EXPECT_EQ(aborting["/fallbacks"], aborting["/batches"]);
}

TEST(MarkSweep, LogsWhatIsLiveAndSizesTheHeapByIt) {
  const Outcome outcome = Kelpie(
      "--plan-library=examples/marksweep/libmarksweep.so --plan=marksweep -Xms64m -Xmx512m "
      "--log=gc Carts 30000 100000 0");
  const std::string last = outcome.err.substr(outcome.err.rfind("ends after"));
  EXPECT_THAT(last, ContainsRegex("copied, [6-9].[0-9] MB of [67][0-9].[0-9] MB in use"));
}

TEST(Chihuahua, FallsBackWhenEveryTransactionAborts) {
  const Measured run(
      "--plan=chihuahua --htm=emulated --emulator=abort-every=1 --retries=0 --verify", "StackRoot");
  EXPECT_EQ(run["/transactions/collector/commits"], 0);
  EXPECT_GT(run["/fallbacks"], 0);
  EXPECT_EQ(run["/fallbacks"], run["/counters/objects_moved"]);
}

TEST(Collie, ReclaimsEvenIfEveryObjectIsPopular) {
  EXPECT_GT(Measured("--plan=collie --referrer-cap=1 -Xmx16m", "Extremes shared")["/fallbacks"], 0);
}

TEST(Collie, ReclaimsMostOfWhatItFindsIfTheWorkingSetIsSmall) {
  const Measured run("--plan=collie --seed=1 -Xmx24m", "Journal 40000 500000");
  EXPECT_GT(run["/bytes_copied_concurrently"], 0);
  EXPECT_GT(run["/counters/garbage_reclaimed"], 0.8 * run["/counters/garbage_found"]);
}

TEST(Stm, BlocksAreStronglyAtomic) {
  for (const std::string options : {"--carriers=2", "--carriers=1", "--seed=1",
                                    "--seed=2 --hot-calls=2", "--seed=3 --hot-calls=0"}) {
    const Outcome outcome = Kelpie("--plan=stm --stress=1m --verify " + options + " Isolation");
    EXPECT_EQ(outcome.status, 0) << outcome;
    EXPECT_EQ(outcome.out,
              "rolled back and retried\nsurvived collections\nunseen by plain reads and "
              "writes\ngave up its monitors\n"
              "left an endless loop\noutlasted a busy writer\nprinted once\nkept its writes after "
              "an exception\n"
              "initialised a class once\n");
  }
}

TEST(Htm, WorksWithEachOptimisationOff) {
  for (const std::string option : {"--optimistic-copying=0", "--repair=0", "--warm-up=0"}) {
    for (const std::string mode : {" --htm=off", " --htm=emulated"}) {
      EXPECT_GT(Measured("--seed=1 --verify " + (option + mode), "Rewire 2 20")["/bytes_copied"],
                0);
    }
  }
}

TEST(Htm, CalibratesToTheCache) {
  for (const int kilobytes : {16, 64}) {
    const Measured run("--htm=emulated --emulator=write-cache=" + std::to_string(kilobytes) + "k",
                       "StackRoot");
    EXPECT_NEAR(run["/counters/calibrated_capacity"], kilobytes * 1024, kilobytes * 256);
  }
}

TEST(Library, TwoMayNotShareAPlansName) {
  const std::string twin = WriteFile("twin.so", ReadFile("tests/plans/libshadow.so"));
  EXPECT_THAT(
      Kelpie(Words{"--plan-library=" + twin, "--plan-library=tests/plans/libshadow.so", "Hello"})
          .err,
      HasSubstr("registers 'shadow', which " + twin + " has taken"));
}

TEST(Library, ItsFastPathsAreInlined) {
  const Outcome outcome = Kelpie(
      "--plan-library=examples/marksweep/libmarksweep.so --plan=marksweep --hot-calls=5 "
      "--dump-asm=LinkedList.build LinkedList");
  EXPECT_THAT(outcome.err, ContainsRegex("allocate LinkedList.Node.* 0 of 129 nodes moved"));
}

TEST(Library, OneForAnotherVersionIsRefused) {
  std::string bytes = ReadFile("examples/marksweep/libmarksweep.so");
  const std::string stamp = "kelpie plan API version ";
  bytes.at(bytes.find(stamp) + stamp.size()) = '0';
  const Outcome outcome =
      Kelpie({"--plan-library=" + WriteFile("old.so", bytes).string(), "Trees"});
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(
      outcome.err,
      ContainsRegex(
          "old.so was built for plan API version 0, and this kelpie has version .*rebuild"));
  EXPECT_THAT(Kelpie("--plan-library=libkelpie_emulator.so Trees").err, HasSubstr("holds no plan"));
}

}  // namespace
}  // namespace kelpie::testing

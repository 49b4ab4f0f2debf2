// That each of the optimiser's passes does its job, on tests/java/Passes.java.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

std::string LogOf(const std::string& options) {
  return ExpectSameAsHotSpot(Split(options + " --hot-calls=500 --log=jit=debug"), {"Passes"}).err;
}

// The hot part of a method's first optimised code, and then what the passes did to it.
std::string Optimised(const std::string& method, const std::string& options = "") {
  const std::string log = LogOf(options + " --dump-asm=Passes." + method);
  const size_t listing = log.find(": optimised");
  const size_t passes = log.find("passes    Passes." + method + ":");
  if (listing == std::string::npos || passes == std::string::npos) {
    ADD_FAILURE() << method << " was not optimised";
    return "";
  }
  const size_t slow_paths =
      std::min(log.find("(cold)", listing), log.find("; yieldpoint\n", listing));
  return log.substr(listing, slow_paths - listing) +
         log.substr(passes, log.find('\n', passes) - passes);
}

TEST(Passes, EachOneFires) {
  for (const auto& [method, pass] : {std::pair("repeatedLoads", "numbered="),
                                     {"threaded", "threaded="},
                                     {"neverNull", "typed="},
                                     {"invariant", "hoisted="},
                                     {"range", "ranges=3"},
                                     {"rare", "cold="},
                                     {"instance", "lowered=1"},
                                     {"threaded", "known="},
                                     {"neverNull", "fresh="}}) {
    EXPECT_THAT(Optimised(method), HasSubstr(pass)) << method;
  }
  EXPECT_THAT(Optimised("select"), AllOf(HasSubstr("selects=1"), HasSubstr("cmov")));
}

TEST(Passes, LoopsAreVectorisedIfTheirTurnsAreIndependentAndElseUnrolled) {
  const std::string log = Kelpie("-Xbatch --hot-calls=20 --log=jit=debug Loops").err;
  for (const std::string method : {"recurrence", "runningSum", "inOrder", "swapping", "gather"})
    EXPECT_THAT(log, ContainsRegex("Loops." + method + ":[^\n]* unrolled=1"));
  if (!__builtin_cpu_supports("avx2")) GTEST_SKIP() << "this processor has no AVX2";
  for (const std::string method :
       {"scale", "shift", "narrow", "mixedWidths", "floating", "doubles", "sums", "longSums"})
    EXPECT_THAT(log, ContainsRegex("Loops." + method + ":[^\n]* vectorised=1"));
}

TEST(Passes, IteratorsBoxesAndTheirLocksGoUnlessTheFlagSaysNot) {
  for (const char* method : {"iterator", "box", "nested"}) {
    EXPECT_THAT(Optimised(method), AllOf(Not(HasSubstr("allocate")), Not(HasSubstr("cmpxchg"))));
    EXPECT_THAT(Optimised(method, "--no-escape-analysis"), HasSubstr("allocate"));
  }
}

TEST(Passes, HandlesInterfacesAndLambdasLeaveNoCall) {
  for (const char* method : {"receiver", "lambda", "varHandle", "methodHandle", "copies"})
    EXPECT_THAT(Optimised(method), Not(HasSubstr("; call"))) << method;
}

TEST(Traps, GoOnInQuickCodeUnderEveryKindOfBarrier) {
  for (const std::string plan : {"htm", "semispace", "chihuahua", "collie", "stm"}) {
    EXPECT_THAT(
        LogOf("-Xbatch --stress=64k --verify --plan=" + plan),
        AllOf(HasSubstr("trap at   Passes.inner"), HasSubstr("trap at   Passes$Point.twice"),
              ContainsRegex("dropped   Passes.(range|invariant)")));
  }
}

TEST(Optimising, IsDoneBesideTheProgramUnlessInBatch) {
  const Measured beside("", "Idioms lists 300");
  EXPECT_GT(beside["/counters/compiler_background_us"], 0);
  const Measured batch("-Xbatch", "Idioms lists 300");
  EXPECT_EQ(batch["/counters/compiler_background_us"], 0);
  EXPECT_GT(batch["/counters/compiler_wait_us"], 0);
}

TEST(Optimising, RepeatsWithASeed) {
  const Measured first("--seed=5 --hot-calls=100 --stress=256k", "Passes");
  EXPECT_GT(first["/counters/compiler_traps"], 0);
  EXPECT_EQ(first.json(), Measured("--seed=5 --hot-calls=100 --stress=256k", "Passes").json());
}

TEST(Optimising, KeepsNoClassLoaded) {
  for (const char* options : {"-Xbatch --hot-calls=2", "--hot-calls=0", "--seed=1 --hot-calls=2"})
    ExpectSameAsHotSpot(Split(options), {"Unloading", "200"});
}

TEST(Shortcuts, AgreeWithTheBytecodeThatTheyStandFor) {
  for (const char* options : {"--plan=semispace", "--htm=emulated --stress=4m",
                              "--plan=chihuahua --stress=256k", "--plan=stm --always-isolate=1"}) {
    ExpectSameAsHotSpot(Split(options) + Split("-Xbatch --hot-calls=20"), {"Texts"});
  }
}

}  // namespace
}  // namespace kelpie::testing

// A plan with a tracer of its own finalizes, unloads and clears references like any other.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

class OwnTracer : public ::testing::TestWithParam<std::string> {
 protected:
  static std::string Plan() {
    return "--plan-library=tests/plans/libhandmade.so --plan=" + GetParam() + " ";
  }
};

INSTANTIATE_TEST_SUITE_P(, OwnTracer,
                         ::testing::Values("handmade", "handmade --weak-references=0", "mixed"),
                         [](const auto& plan) { return Identifier(plan.param); });

TEST_P(OwnTracer, Finalizes) { Measured(Plan() + "--stress=1m --verify", "Finalizers"); }

TEST_P(OwnTracer, UnloadsAndThenFreesClasses) {
  const Measured run(Plan() + "--seed=1 --verify --log=class", "Unloading 4");
  EXPECT_THAT(run.outcome().err, HasSubstr("Guest is unloaded"));
}

TEST_P(OwnTracer, ClearsSoftReferencesBeforeMemoryRunsOut) {
  Measured(Plan() + "-Xmx64m", "SoftPolled");
}

// It never frees what has once survived, and reads its shape at every sweep.
TEST(OwnTracerOfPartOfTheHeap, StillFinalizesAndLetsLoadersGo) {
  for (const char* program : {"Finalizers", "Unloading 4"})
    Measured("--plan-library=tests/plans/libsticky.so --plan=sticky --verify", program);
}

TEST(ToolkitTracers, NeedNoSecondTrace) {
  for (const std::string plan :
       {"htm", "htm --generations=1", "semispace", "generational", "region", "markcompact", "immix",
        "stickyimmix", "lxr", "chihuahua", "collie", "sapphire", "stm"}) {
    const Outcome outcome = Kelpie("--log=gc --stress=1m --plan=" + plan + " LinkedList");
    EXPECT_THAT(outcome.err, HasSubstr("ends after")) << plan;
    EXPECT_THAT(outcome.err, Not(HasSubstr("finalize and unload"))) << plan;
  }
}

}  // namespace
}  // namespace kelpie::testing

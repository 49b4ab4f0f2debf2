// What the author of a broken plan is told.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::Not;

struct Fault {
  std::string library;
  std::string message;
  int status = 134;
  bool seeded = true;
};

const std::string kAfter = "collection #[0-9]+ of plan broken, in phase 'verify after':\n";
const std::string kFreed = kAfter + "  the .* at 0x.* has been freed\n  from ";
const std::string kGivenOut =
    kAfter + "  the .* but has been freed: the gaps space is giving its memory out\n  from ";
const std::string kUnmarked =
    "in phase 'verify marks':\n  the .* is reachable, but was not marked\n  from ";
const std::string kNoBarrier = ".*a new object was stored in .* and the plan has no write barrier";
const std::string kSkipped =
    ".*a new object was stored in .* and the write barrier's filter skipped that store";
const std::string kRule = "the plan has broken a rule: ";

const std::vector<Fault> kFaults = {
    {"missed_root", kFreed + "the stack of thread \"main\""},
    {"missing_barrier", kFreed + "field \\w+ of the statics of java.lang.\\w+ at" + kNoBarrier},
    {"greedy_filter", kFreed + "field \\w+ of the statics of java.lang.\\w+ at" + kSkipped},
    {"early_free", kFreed + "\\w+ \\w+ of the \\S+ at 0x\\w+ .(immortal|mature) space"},
    {"sticky_without_barrier", kGivenOut + kNoBarrier},
    {"sticky_with_greedy_filter", kGivenOut + kSkipped},
    {"stickyimmix_without_barrier", kUnmarked + kNoBarrier},
    {"stickyimmix_with_greedy_filter", kUnmarked + kSkipped},
    {"immix_without_keeping_lines",
     "has been freed|has no valid header|not an address|lies beyond|is giving its memory out"},
    {"marksweep_without_roots", kUnmarked},
    {"marksweep_without_clearing", kAfter + "  marks have been left set.*call Heap::ClearMarks"},
    {"marksweep_without_weak_references",
     kRule + "ProcessWeakReferences.. must follow every trace"},
    {"marksweep_without_draining", kRule + "Drain.. must come before ProcessWeakReferences"},
    {"marksweep_concurrently", kRule + "Marker::ShadeRoots.. may be used only in a pause"},
    {"marksweep_with_small_buffers", kRule + "TakeBuffer.. must give .* at least the bytes"},
    {"marksweep_releasing_twice", kRule + "a space may release only a region that it holds"},
    {"marksweep_routing_late", kRule + "Plan::Route.. may be used only in the plan's constructor"},
    {"allocating_barrier", kRule + "a barrier must not allocate.*native stack:.*WriteReference"},
    {"marksweep_crashing",
     "SIGSEGV.*native stack:\n[^\n]*FreeListSpace::Sweep[^\n]* at "
     "[^\n]*marksweep_crashing.cc:[0-9]+\n.*Driver::Run",
     139},
    {"marksweep_recursing", "SIGSEGV.*native stack:\n[^\n]*FreeListSpace::Sweep", 139},
    {"marksweep_recursing", "SIGSEGV.*native stack:\n[^\n]*FreeListSpace::Sweep", 139,
     /*seeded=*/false},
};

class Mistake : public ::testing::TestWithParam<Fault> {};
INSTANTIATE_TEST_SUITE_P(, Mistake, ::testing::ValuesIn(kFaults), [](const auto& fault) {
  return fault.param.library + (fault.param.seeded ? "" : "_unseeded");
});

TEST_P(Mistake, IsExplained) {
  const Fault& fault = GetParam();
  const std::string run =
      std::string(fault.seeded ? "--seed=1 " : "") + "--stress=64k --verify Trees 10";
  const Outcome outcome =
      Kelpie("--plan-library=tests/plans/lib" + fault.library + ".so --plan=broken " + run);
  EXPECT_EQ(outcome.status, fault.status) << outcome;
  EXPECT_THAT(outcome.err, ContainsRegex(fault.message));
  EXPECT_THAT(outcome.err, ContainsRegex("command: .*" + run));
}

TEST(Verifier, PassesASoundPlanWithMarksOfItsOwn) {
  Measured("--plan-library=tests/plans/libsticky.so --plan=sticky --seed=1 --stress=64k --verify",
           "Trees 10");
}

TEST(Verifier, DoesNotBlameAFilterThatLetTheStoreThrough) {
  const Outcome outcome = Kelpie(
      "--plan-library=tests/plans/libforgetful_barrier.so --plan=broken --seed=1 --stress=64k "
      "--verify Trees 10");
  EXPECT_THAT(outcome.err, ContainsRegex(kFreed));
  EXPECT_THAT(outcome.err, Not(ContainsRegex("filter")));
}

}  // namespace
}  // namespace kelpie::testing

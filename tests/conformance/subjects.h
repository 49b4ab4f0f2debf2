// The plans that the conformance suite is to check.
//
// KELPIE_PLAN names one, which may be in KELPIE_PLAN_LIBRARY. Otherwise they are all those in that
// library; or with neither, every shipped plan.
#pragma once

#include <string>
#include <vector>

#include "gc/heap/registry.h"

namespace kelpie::testing {

// Whether neither variable is set.
bool AllPlansAreUnderTest();

// With `trait`, only those that have it.
std::vector<std::string> PlansUnderTest(bool gc::PlanInfo::* trait = nullptr);

// What makes kelpie run the plan, copying all that it can concurrently.
std::vector<std::string> OptionsFor(const std::string& plan);

}  // namespace kelpie::testing

#include "tests/conformance/subjects.h"

#include <cstdlib>
#include <iostream>

#include "gc/base/check.h"

namespace kelpie::testing {
namespace {

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::string Library() {
  return Variable("KELPIE_PLAN").empty() ? "examples/marksweep/libmarksweep.so"
                                         : Variable("KELPIE_PLAN_LIBRARY");
}

std::vector<gc::PlanInfo> LoadPlans() {
  try {
    if (const std::string library = Library(); !library.empty()) gc::LoadPlanLibrary(library);
    const std::string name = Variable("KELPIE_PLAN");
    return name.empty() ? gc::RegisteredPlans() : std::vector{gc::FindPlan(name)};
  } catch (const gc::UsageError& error) {
    std::cerr << error.what() << '\n';
    std::_Exit(1);
  }
}

}  // namespace

std::vector<std::string> PlansUnderTest(bool gc::PlanInfo::* trait) {
  static const std::vector<gc::PlanInfo> kPlans = LoadPlans();
  std::vector<std::string> names;
  for (const gc::PlanInfo& plan : kPlans) {
    if (trait == nullptr || plan.*trait) names.push_back(plan.name);
  }
  return names;
}

std::vector<std::string> OptionsFor(const std::string& plan) {
  std::vector<std::string> options = {"--plan=" + plan};
  if (const std::string library = Library(); !library.empty())
    options.push_back("--plan-library=" + library);
  if (gc::FindPlan(plan).concurrent_regions) options.emplace_back("--concurrent=all");
  return options;
}

}  // namespace kelpie::testing

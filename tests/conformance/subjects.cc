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

std::vector<std::string> Libraries() {
  if (const std::string library = Variable("KELPIE_PLAN_LIBRARY"); !library.empty())
    return {library};
  if (!Variable("KELPIE_PLAN").empty()) return {};
  return {"examples/marksweep/libmarksweep.so", "examples/shenandoah/libshenandoah.so"};
}

std::vector<gc::PlanInfo> LoadPlans() {
  try {
    for (const std::string& library : Libraries()) gc::LoadPlanLibrary(library);
    if (const std::string name = Variable("KELPIE_PLAN"); !name.empty())
      return {gc::FindPlan(name)};
    std::vector<gc::PlanInfo> plans = gc::RegisteredPlans();
    if (!Variable("KELPIE_PLAN_LIBRARY").empty())
      std::erase_if(plans, [](const gc::PlanInfo& plan) { return plan.library.empty(); });
    return plans;
  } catch (const gc::UsageError& error) {
    std::cerr << error.what() << '\n';
    std::_Exit(1);
  }
}

}  // namespace

bool AllPlansAreUnderTest() {
  return Variable("KELPIE_PLAN").empty() && Variable("KELPIE_PLAN_LIBRARY").empty();
}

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
  if (const std::string& library = gc::FindPlan(plan).library; !library.empty())
    options.push_back("--plan-library=" + library);
  if (gc::FindPlan(plan).concurrent_regions) options.emplace_back("--concurrent=all");
  return options;
}

}  // namespace kelpie::testing

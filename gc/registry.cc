#include "gc/registry.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

std::vector<PlanInfo>& Plans() {
  static std::vector<PlanInfo> plans;
  return plans;
}

}  // namespace

const std::vector<PlanInfo>& RegisteredPlans() { return Plans(); }

void RegisterPlan(PlanInfo info) {
  const auto place = std::ranges::upper_bound(Plans(), info.name, {}, &PlanInfo::name);
  Plans().insert(place, std::move(info));
}

const PlanInfo& FindPlan(std::string_view name) {
  std::string known;
  for (const PlanInfo& plan : Plans()) {
    if (plan.name == name) return plan;
    known += (known.empty() ? "" : ", ") + plan.name;
  }
  throw UsageError(fmt::format("unknown plan '{}'; choose one of {}", name, known));
}

void LoadPlanLibrary(const std::string& path) {
  const size_t before = Plans().size();
  // Without a slash, dlopen would search the system's folders and not the current one.
  const std::string file = path.find('/') == std::string::npos ? "./" + path : path;
  if (dlopen(file.c_str(), RTLD_NOW) == nullptr) {
    throw UsageError(fmt::format("cannot load plan library {}", dlerror()));
  }
  if (Plans().size() == before) {
    throw UsageError(
        fmt::format("{} registers no new plan; it needs a gc::PlanRegistration", path));
  }
  if (const auto twin = std::ranges::adjacent_find(Plans(), {}, &PlanInfo::name);
      twin != Plans().end()) {
    throw UsageError(
        fmt::format("{} registers '{}', which is taken; rename the plan", path, twin->name));
  }
}

}  // namespace kelpie::gc

#include "gc/registry.h"

#include <dlfcn.h>
#include <elf.h>
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

std::vector<PlanInfo>& Plans() {
  static std::vector<PlanInfo> plans;
  return plans;
}

void CheckApiVersion(const std::string& path) {
  const std::string_view ours = kPlanApiStamp.data();
  const size_t number = ours.rfind(' ') + 1;
  std::error_code ignored;
  std::ostringstream contents;
  if (std::filesystem::is_regular_file(path, ignored)) contents << std::ifstream(path).rdbuf();
  const std::string_view text = contents.view();
  // If it is no library at all, dlopen says so best.
  if (!text.starts_with(ELFMAG)) return;
  const size_t found = text.find(ours.substr(0, number));
  if (found == std::string::npos) {
    throw UsageError(fmt::format("{} holds no plan; it needs a gc::PlanRegistration", path));
  }
  const std::string_view theirs = text.substr(found, text.find('\0', found) - found);
  if (theirs == ours) return;
  throw UsageError(
      fmt::format("{} was built for plan API version {}, and this kelpie has version {}; rebuild "
                  "it against this kelpie's headers",
                  path, theirs.substr(number), ours.substr(number)));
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
  CheckApiVersion(path);
  const size_t before = Plans().size();
  // Without a slash, dlopen would search the system's folders and not the current one.
  const std::string file = path.find('/') == std::string::npos ? "./" + path : path;
  if (dlopen(file.c_str(), RTLD_NOW) == nullptr) {
    throw UsageError(fmt::format("cannot load plan library {}", dlerror()));
  }
  if (Plans().size() == before) {
    throw UsageError(fmt::format("{} is loaded already; name it once", path));
  }
  if (const auto twin = std::ranges::adjacent_find(Plans(), {}, &PlanInfo::name);
      twin != Plans().end()) {
    throw UsageError(
        fmt::format("{} registers '{}', which is taken; rename the plan", path, twin->name));
  }
}

}  // namespace kelpie::gc

// Plans register themselves by name, whether they are built in or come from a shared library.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "gc/plan.h"

namespace kelpie::gc {

// A plan's own command-line option: --name=N. Its value comes from Heap::Tuning().
struct TuningOption {
  std::string name;
  std::string help;
  uint64_t initial = 0;
  uint64_t min = 0;
  uint64_t max = ~uint64_t{0};
};

struct PlanInfo {
  std::string name;
  std::string summary;
  bool concurrent = false;          // Collect() runs beside mutators, and makes its own pauses.
  bool concurrent_regions = false;  // It treats Placement::kConcurrent specially.
  bool transactions = false;        // It can use hardware transactions.
  bool parallel = false;            // It can use several collector threads.
  unsigned header_words = 1;        // Or two, of which the second is the plan's.
  std::vector<TuningOption> options;
  std::unique_ptr<Plan> (*create)(Heap&) = nullptr;
};

// All the plans, ordered by name.
const std::vector<PlanInfo>& RegisteredPlans();

// Throws UsageError if there is no such plan.
const PlanInfo& FindPlan(std::string_view name);

// Loads a shared library, whose plans register themselves. Throws UsageError.
void LoadPlanLibrary(const std::string& path);

void RegisterPlan(PlanInfo info);

// Define one of these at namespace scope, beside the plan.
template <typename PlanType>
struct PlanRegistration {
  explicit PlanRegistration(PlanInfo info) {
    info.create = [](Heap& heap) -> std::unique_ptr<Plan> {
      return std::make_unique<PlanType>(heap);
    };
    RegisterPlan(std::move(info));
  }
};

}  // namespace kelpie::gc

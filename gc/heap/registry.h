// Plans register themselves by name, whether they are built in or come from a shared library.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace kelpie::gc {

class Heap;
class Plan;

// Headers hold layouts and inline code, so a plan library works only with the version that it was
// built for. Each release that changes a header in gc/ changes the number.
inline constexpr std::array kPlanApiStamp = std::to_array("kelpie plan API version 3");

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
  std::string summary = {};
  // For --log=gc: why Plan::ShouldStartCollection() says yes.
  const char* trigger = "allocation rate";
  bool collects = true;               // It ever frees anything.
  bool concurrent = false;            // Collect() runs beside mutators, and makes its own pauses.
  bool concurrent_regions = false;    // It treats Placement::kConcurrent specially.
  bool transactions = false;          // It can use hardware transactions.
  bool mutator_transactions = false;  // And it uses Protocol, so mutators do too.
  bool atomic_blocks = false;         // It has Plan::BeginAtomicBlock().
  bool parallel = false;              // It can use several collector threads.
  bool mirrored = false;              // The heap is mapped twice: see Arena::mirror_bit().
  unsigned header_words = 1;          // Or two, of which the second is the plan's.
  std::vector<TuningOption> options = {};
  std::unique_ptr<Plan> (*create)(Heap&) = nullptr;
  bool keeps_marks = false;  // The arena's marks may outlast a collection, until it clears them.
  // It works with four-byte references too, as it reaches each by a Slot and assumes no size.
  bool narrow_references = false;
  std::string library = {};  // Set by LoadPlanLibrary().
};

// All the plans, ordered by name.
const std::vector<PlanInfo>& RegisteredPlans();

// Throws UsageError if there is no such plan.
const PlanInfo& FindPlan(std::string_view name);

// Loads a shared library, whose plans register themselves. One with the name of a built-in plan
// takes its place. Throws UsageError.
void LoadPlanLibrary(const std::string& path);

void RegisterPlan(PlanInfo info);

// Define one of these at namespace scope, beside the plan. If the plan's options choose between
// classes, give PlanInfo::create too.
template <typename PlanType>
struct PlanRegistration {
  explicit PlanRegistration(PlanInfo info) {
    // LoadPlanLibrary() finds this in the file, before it runs any of its code.
    [[gnu::used, gnu::retain]] static constexpr std::array kStamp = kPlanApiStamp;
    if (info.create == nullptr) {
      info.create = [](Heap& heap) -> std::unique_ptr<Plan> {
        return std::make_unique<PlanType>(heap);
      };
    }
    RegisterPlan(std::move(info));
  }
};

}  // namespace kelpie::gc

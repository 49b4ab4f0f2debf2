#include "gc/heap/services.h"

#include <algorithm>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

unsigned WorkerCount(const HeapOptions& options, const PlanInfo& plan) {
  if (!plan.parallel) return 1;
  if (options.gc_threads != 0) return options.gc_threads;
  // A concurrent collector's threads take processors away from the program.
  return std::max(1U, plan.concurrent ? host().processors() / 4 : host().processors());
}

ArenaLayout LayoutFor(const HeapOptions& options, const PlanInfo& plan) {
  if (plan.narrow_references && options.reference_size != kWordSize) {
    if (const auto layout = ArenaLayout::Narrow(options.max_bytes, plan.mirrored)) return *layout;
  }
  if (options.reference_size != kNarrowSize) return ArenaLayout::Wide(options.max_bytes);
  throw UsageError(plan.narrow_references
                       ? "four-byte references cannot reach a heap of " +
                             FormatSize(options.max_bytes) + " under plan " + plan.name
                       : "plan " + plan.name +
                             " cannot have four-byte references: it is not registered with "
                             "narrow_references");
}

}  // namespace

Services::Services(Binding& binding, HeapOptions options, Stacks::Refresher refresher)
    : binding_(binding),
      options_(std::move(options)),
      plan_info_(FindPlan(options_.plan)),
      arena_(options_.max_bytes, /*poison=*/options_.verify, plan_info_.mirrored,
             LayoutFor(options_, plan_info_)),
      timeline_(options_.timeline ? std::make_unique<Timeline>(arena_) : nullptr),
      stacks_(std::move(refresher), arena_.contracts()),
      transactions_(plan_info_.transactions ? options_.processor : nullptr, stats_, timeline()),
      workers_(WorkerCount(options_, plan_info_), plan_info_.concurrent) {
  arena_.set_limit(std::min(options_.initial_bytes, options_.max_bytes));
  arena_.UseHugePages(options_.huge_pages);
  if (options_.pretouch) arena_.Pretouch(arena_.limit());
  if (options_.verify) arena_.contracts().Enable([this] { return handshake_.is_stopping_all(); });
}

const Space* Services::SpaceOf(Ref object) const {
  const Address address = object.address();
  if (arena_.InRegions(address)) return arena_.RegionOf(address).owner.load();
  if (immortal_space_.Contains(address)) return &immortal_space_;
  return large_space_.Contains(address) ? &large_space_ : nullptr;
}

}  // namespace kelpie::gc

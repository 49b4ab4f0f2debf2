#include "gc/observe/verifier.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "gc/base/check.h"
#include "gc/heap.h"

namespace kelpie::gc {
namespace {

constexpr size_t kMaxPathLines = 20;

}  // namespace

Verifier::Verifier(Heap& heap) : heap_(heap), seen_(heap.arena().range()) {}

void Verifier::Run(const Collection& collection, const char* phase, const Checks& checks) {
  when_ = fmt::format("collection #{} of plan {}, in phase '{}'", collection.number(),
                      heap_.plan_info().name, phase);
  checks_ = checks;
  const ImmortalSpace& immortals = heap_.immortal_space();
  immortals.ForEachObject(immortals.count(), [&](Ref object) { Reach({object}); });
  for (Thread* thread : heap_.stacks().threads()) {
    thread->VisitRoots([&](Slot root) { Reach({root.Load(), thread}); });
  }
  for (size_t next = 0; next < visits_.size(); ++next) {
    const Ref object = visits_[next].object;
    const auto follow = [&](Slot slot) {
      const Visit visit = {slot.Load(), nullptr, next, slot.address() - object.address()};
      Reach(visit);
      if (!checks.rule || !visit.object) return;
      if (const char* fault = checks.rule(object, slot, visit.object)) Fail(visit, fault);
    };
    const Shape& shape = object.shape();
    Reach({Ref(shape.keeper), nullptr, next, /*offset=*/0});
    ForEachSlot(object, [&](Slot slot) {
      const bool is_referent = slot.address() == object.address() + shape.referent_offset;
      if (!is_referent || checks.marks != Marks::kRequire) follow(slot);
    });
  }
  CheckOverlapsAndReset();
}

void Verifier::Reach(Visit visit) {
  const Address address = heap_.arena().Canonical(visit.object.address());
  visit.object = Ref(address);
  if (address == 0) return;
  if (address % kWordSize != 0 || !heap_.arena().range().Contains(address)) {
    Fail(visit, "is not an address in the heap");
  }
  if (!seen_.Mark<false>(visit.object)) return;
  if (const char* fault = FaultOf(visit.object)) Fail(visit, fault);
  visits_.push_back(visit);
}

const char* Verifier::FaultOf(Ref object) const {
  const Arena& arena = heap_.arena();
  const Address address = object.address();
  if (heap_.SpaceOf(object) == nullptr) return "is in memory that has been freed";
  if (object.forwarded()) return "has been copied, but this reference was not updated";
  if (!heap_.binding().IsShape(static_cast<uint32_t>(object.header()))) {
    return "has no valid header";
  }
  if (arena.InRegions(address) && address + object.size() > arena.RegionOf(address).top) {
    return "lies beyond the used part of its region";
  }
  if (checks_.marks == Marks::kRequire && checks_.marked_scope.Contains(object) &&
      !arena.marks().IsMarked(object)) {
    return "is reachable, but was not marked";
  }
  return nullptr;
}

void Verifier::CheckOverlapsAndReset() {
  std::set<Address> blocks;
  Address last = 0;
  for (const Visit& visit : visits_) {
    const Address block = visit.object.address() & ~(kRegionSize - 1);
    if (block != last) blocks.insert(last = block);
  }
  Address end = 0;
  for (const Address block : blocks) {
    seen_.ForEachMarked({block, block + kRegionSize}, [&](Ref object) {
      if (object.address() < end) {
        Fail(*std::ranges::find(visits_, object, &Visit::object), "is inside another object");
      }
      end = object.address() + object.size();
    });
    seen_.Clear({block, block + kRegionSize});
  }
  visits_.clear();
}

void Verifier::Fail(const Visit& visit, const char* fault) const {
  const Binding& binding = heap_.binding();
  const bool has_type = heap_.arena().range().Contains(visit.object.address()) &&
                        visit.object.address() % kWordSize == 0 && !visit.object.forwarded() &&
                        binding.IsShape(static_cast<uint32_t>(visit.object.header()));
  const auto name = [&](Ref object) {
    const std::string note = heap_.plan().DescribeForVerifier(object);
    return note + (note.empty() ? "" : " ") + binding.TypeName(object.shape());
  };
  std::string report =
      fmt::format("heap verification failed in {}:\n  the {} at {:#x} {}", when_,
                  has_type ? name(visit.object) : "object", visit.object.address(), fault);
  const Visit* step = &visit;
  size_t length = 0;
  for (; step->parent != kRoot; step = &visits_[step->parent]) {
    if (++length > kMaxPathLines) continue;
    const Ref holder = visits_[step->parent].object;
    report += fmt::format(
        "\n  from {} of the {} at {:#x} ({} space)",
        step->offset != 0 ? binding.FieldName(holder.shape(), step->offset) : "the type",
        name(holder), holder.address(), heap_.SpaceOf(holder)->name());
  }
  if (length > kMaxPathLines) report += fmt::format("\n  from {} more", length - kMaxPathLines);
  report += step->thread != nullptr
                ? fmt::format("\n  from the stack of thread \"{}\"", step->thread->name())
                : "\n  which is immortal, and so a root";
  Fatal(report);
}

}  // namespace kelpie::gc

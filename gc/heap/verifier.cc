#include "gc/heap/verifier.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "gc/base/check.h"
#include "gc/heap/barrier_watch.h"
#include "gc/heap/plan.h"
#include "gc/heap/services.h"

namespace kelpie::gc {
namespace {

constexpr size_t kMaxPathLines = 20;

}  // namespace

Verifier::Verifier(Services& heap)
    : heap_(heap),
      seen_(heap.arena().range()),
      survivors_(heap.arena().range(), kWordSize),
      unseen_stores_(heap.arena().range(), heap.arena().reference_size()) {
  // What the watch writes would abort the mutators' transactions.
  if (!heap.plan_info().mutator_transactions)
    watch_ = std::make_unique<BarrierWatch>(heap.plan(), heap.arena());
}

Verifier::~Verifier() = default;

// In line, so that a Visit stays in registers: to copy one just after storing its parts stalls.
[[gnu::always_inline]] inline void Verifier::Reach(Visit visit) {
  const Ref object(heap_.arena().Canonical(visit.object.address()));
  if (!object) return;
  if (object.address() % kWordSize != 0 || !heap_.arena().range().Contains(object.address()))
    Fail({object, visit.parent, visit.place}, "is not an address in the heap");
  if (!seen_.Mark<false>(object)) return;
  const Visit& added = visits_.emplace_back(object, visit.parent, visit.place);
  if (const char* fault = FaultOf(object)) Fail(added, fault);
}

void Verifier::Run(const Collection& collection, const char* phase, const Checks& checks) {
  heap_.stacks().RefreshAll();
  when_ = fmt::format("collection #{} of plan {}, in phase '{}'", collection.number(),
                      heap_.plan_info().name, phase);
  checks_ = checks;
  visits_.clear();
  thread_names_.clear();
  const ImmortalSpace& immortals = heap_.immortal_space();
  immortals.ForEachObject(immortals.count(), [&](Ref object) { Reach({object}); });
  for (Thread* thread : heap_.stacks().threads()) {
    thread_names_.push_back(thread->name());
    thread->VisitRoots([&](Slot root) { Reach({root.Load(), kRoot, thread_names_.size() - 1}); });
  }
  for (size_t next = 0; next < visits_.size(); ++next) {
    const Ref object = visits_[next].object;
    const auto follow = [&](Slot slot) {
      const Visit visit = {slot.Load(), next, slot.address() - object.address()};
      if (!visit.object) return;
      if (noting_stores_) NoteIfUnseen(visits_[next], slot);
      Reach(visit);
      if (const char* fault = checks.rule ? checks.rule(object, slot, visit.object) : nullptr)
        Fail(visit, fault);
    };
    const Shape& shape = object.shape();
    Reach({Ref(shape.keeper), next, /*place=*/0});
    ForEachSlot(object, [&](Slot slot) {
      const bool is_referent = slot.address() == object.address() + shape.referent_offset;
      if (!is_referent || checks.marks != Marks::kRequire) follow(slot);
    });
  }
  CheckOverlapsAndReset();
}

void Verifier::BeforeCollection(const Collection& collection, const char* phase) {
  between_collections_ = false;
  unseen_stores_.Clear();
  // Other concurrent plans have no use for stores between collections; and code that logs a slot
  // itself does not call the barrier.
  const PlanInfo& info = heap_.plan_info();
  noting_stores_ =
      watch_ && (!info.concurrent || info.keeps_marks) &&
      heap_.plan().barriers().reference_write.filter.otherwise() != Filter::Otherwise::kLog;
  Run(collection, phase, {});
  noting_stores_ = false;
  survivors_.Clear();
  if (watch_) watch_->Forget();
}

void Verifier::AfterCollection(const Collection& collection, const char* phase) {
  Run(collection, phase, {});
  if (!heap_.plan_info().keeps_marks) CheckMarksAreClear();
  for (const Visit& visit : visits_) survivors_.Store(visit.object.address(), 1);
  between_collections_ = true;
}

void Verifier::NoteIfUnseen(const Visit& holder, Slot slot) {
  if (survivors_.Load(slot.Load().address()) != 0 || watch_->WasCalledFor(slot)) return;
  if (holder.place == kImmortal || survivors_.Load(holder.object.address()) != 0)
    unseen_stores_.Store(slot.address(), 1);
}

void Verifier::CheckBuffer(const BufferedSpace& space, size_t bytes, Range buffer) const {
  const Contracts& contracts = heap_.arena().contracts();
  contracts.Require(
      buffer.size() >= bytes && buffer.begin % heap_.arena().alignment() == 0 &&
          buffer.end % kWordSize == 0,
      "TakeBuffer() must give whole words, and at least the bytes that are asked for");
  contracts.Require(space.Contains(buffer.begin) && space.Contains(buffer.end - 1),
                    "TakeBuffer() must give memory in a region that its space has taken");
  if (!between_collections_) return;
  // Objects do not overlap, so only the last that begins below the buffer's end can reach into it.
  const Address lowest = std::max(buffer.begin - kMaxSmallObject, buffer.begin & -kRegionSize);
  Address last = buffer.end - kWordSize;
  while (last >= lowest && survivors_.Load(last) == 0) last -= kWordSize;
  if (last < lowest || (last < buffer.begin && last + Ref(last).size() <= buffer.begin)) return;
  Fail(VisitOf(Ref(last)),
       fmt::format("was reachable then, but has been freed: the {} space is giving its memory out",
                   space.name()));
}

const char* Verifier::FaultOf(Ref object) const {
  const Arena& arena = heap_.arena();
  const Address address = object.address();
  if (heap_.SpaceOf(object) == nullptr || object.header() == Arena::kPoison)
    return "is in memory that has been freed";
  if (object.forwarded()) return "has been copied, but this reference was not updated";
  if (!heap_.binding().IsShape(static_cast<uint32_t>(object.header()))) {
    return "has no valid header";
  }
  if (arena.InRegions(address) && address + object.size() > arena.RegionOf(address).top) {
    return "lies beyond the used part of its region";
  }
  if (checks_.marks == Marks::kRequire && checks_.marked_scope.Contains(object) &&
      !(checks_.is_marked ? checks_.is_marked(object) : arena.marks().IsMarked(object))) {
    return "is reachable, but was not marked";
  }
  return nullptr;
}

void Verifier::CheckOverlapsAndReset() {
  std::set<Address> blocks;
  std::array<Address, 256> recent{};  // Spares most look-ups in the set.
  for (const Visit& visit : visits_) {
    const Address block = visit.object.address() & ~(kRegionSize - 1);
    if (std::exchange(recent[block / kRegionSize % recent.size()], block) != block)
      blocks.insert(block);
  }
  Address end = 0;
  for (const Address block : blocks) {
    seen_.ForEachMarked({block, block + kRegionSize}, [&](Ref object) {
      if (object.address() < end) Fail(VisitOf(object), "is inside another object");
      end = object.address() + object.size();
    });
    seen_.Clear({block, block + kRegionSize});
  }
}

void Verifier::CheckMarksAreClear() const {
  const auto fail = [this](Ref object) {
    Fatal(fmt::format(
        "heap verification failed in {}:\n  marks have been left set, as at {:#x} ({} space)\n"
        "  call Heap::ClearMarks(); or if they are meant to last, set PlanInfo::keeps_marks",
        when_, object.address(), heap_.SpaceOf(object)->name()));
  };
  for (const Region& region : heap_.arena().regions()) {
    if (region.owner.load() != nullptr) heap_.arena().marks().ForEachMarked(region.range(), fail);
  }
  std::ranges::for_each(heap_.large_space().MarkedObjects(~uint64_t{0}), fail);
}

const Verifier::Visit& Verifier::VisitOf(Ref object) const {
  return *std::ranges::find(visits_, object, &Visit::object);
}

std::string Verifier::NameOf(Ref object) const {
  const bool has_type = heap_.arena().range().Contains(object.address()) &&
                        object.address() % kWordSize == 0 && heap_.SpaceOf(object) != nullptr &&
                        !object.forwarded() &&
                        heap_.binding().IsShape(static_cast<uint32_t>(object.header()));
  if (!has_type) return "object";
  const std::string note = heap_.plan().DescribeForVerifier(object);
  return note + (note.empty() ? "" : " ") + heap_.binding().TypeName(object.shape());
}

std::string Verifier::PathTo(const Visit& visit) const {
  std::string path;
  std::string blame;
  const Visit* step = &visit;
  size_t length = 0;
  for (; step->parent != kRoot; step = &visits_[step->parent]) {
    const Ref holder = visits_[step->parent].object;
    const bool blamed = blame.empty() && unseen_stores_.Load(holder.address() + step->place) != 0;
    if (++length > kMaxPathLines && !blamed) continue;
    const Space* space = heap_.SpaceOf(holder);
    const std::string name = NameOf(holder);
    const std::string slot =
        fmt::format("{} of the {} at {:#x}",
                    step->place == 0   ? "the type"
                    : name == "object" ? "a field"
                                       : heap_.binding().FieldName(holder.shape(), step->place),
                    name, holder.address());
    if (length <= kMaxPathLines)
      path += fmt::format("\n  from {} ({} space)", slot, space != nullptr ? space->name() : "no");
    if (!blamed) continue;
    blame = fmt::format("\n  a new object was stored in {} before this collection, and {}", slot,
                        heap_.plan().barriers().reference_write
                            ? "the write barrier's filter skipped that store"
                            : "the plan has no write barrier");
  }
  if (length > kMaxPathLines) path += fmt::format("\n  from {} more", length - kMaxPathLines);
  path += step->place != kImmortal
              ? fmt::format("\n  from the stack of thread \"{}\"", thread_names_[step->place])
              : "\n  which is immortal, and so a root";
  return path + blame;
}

void Verifier::Fail(const Visit& visit, std::string_view fault) const {
  Fatal(fmt::format("heap verification failed in {}:\n  the {} at {:#x} {}{}", when_,
                    NameOf(visit.object), visit.object.address(), fault, PathTo(visit)));
}

}  // namespace kelpie::gc

#include "gc/heap/heap.h"

#include <algorithm>

#include "gc/base/log.h"

namespace kelpie::gc {

Heap::Heap(Binding& binding, HeapOptions options) : RuntimeHeap(binding, std::move(options)) {
  if (plan_info_.mutator_transactions) protocol_ = Protocol::create(*this);
  if (protocol_ && protocol_->enabled()) attempts_ = protocol_.get();
  own_plan_ = plan_info_.create(*this);
  plan_ = own_plan_.get();
  arena_.contracts().NotePlanIsMade();
  if (options_.verify) own_verifier_ = std::make_unique<Verifier>(static_cast<Services&>(*this));
  verifier_ = own_verifier_.get();
  Check(plan_->SpaceFor(Placement::kOrdinary) != nullptr, "the plan routes no ordinary objects");
  gc_log.Info("transactions are {}", TransactionsInWords());
  driver_.Start();
}

Heap::~Heap() { driver_.Stop(); }

std::string Heap::TransactionsInWords() const {
  if (!plan_info_.transactions) return fmt::format("off: the {} plan uses none", plan_info_.name);
  if (!transactions_.available()) return fmt::format("off: {}", options_.why_no_processor);
  return transactions_.processor().name() == "rtm" ? "on, with this processor's RTM"
                                                   : "on, under the emulator";
}

std::string Heap::StatsAsJson() const {
  return meter_.ToJson(options_.command, plan_info_.name,
                       transactions_.available() ? transactions_.processor().name() : "off");
}

uint64_t Heap::Tuning(std::string_view name) const {
  const auto option = std::ranges::find(plan_info_.options, name, &TuningOption::name);
  Check(option != plan_info_.options.end(), "the plan reads an option that it did not declare");
  const auto given = options_.tuning.find(option->name);
  return given != options_.tuning.end() ? given->second : option->initial;
}

void Heap::AddSpace(BufferedSpace& space) {
  arena_.contracts().RequireConstructor("Heap::AddSpace()");
  if (std::ranges::count(buffered_spaces_, &space) != 0) return;
  Check(buffered_spaces_.size() < kMaxSpaces, "the plan has too many spaces");
  space.index_ = static_cast<unsigned>(buffered_spaces_.size());
  buffered_spaces_.push_back(&space);
}

void Heap::RefreshStacks() { stacks_.RefreshAll(workers_); }

void Heap::Sweep(uint64_t era) {
  large_space_.Sweep(era);
  for (BufferedSpace* space : buffered_spaces_) space->SweepInParallel(era, workers_);
}

void Heap::ClearMarks() {
  large_space_.ClearMarks();
  for (const BufferedSpace* space : buffered_spaces_)
    workers_.ForEachOf(space->regions(), [this](Region* region) { arena_.ClearMarks(*region); });
}

void Heap::Verify(Collection& collection, const char* phase, const Verifier::Checks& checks) {
  if (verifier_ != nullptr)
    collection.Pause(phase, [&] { VerifyInPause(collection, phase, checks); });
}

void Heap::VerifyInPause(const Collection& collection, const char* phase,
                         const Verifier::Checks& checks) {
  if (verifier_ != nullptr) verifier_->Run(collection, phase, checks);
}

// ---- What a plan's base class asks of the heap. The heap's parts need only its declaration. ----

Plan::Plan(Heap& heap) : heap_(heap) { Route(Placement::kNonMoving, heap.non_moving_space()); }

bool Plan::ShouldStartCollection() {
  return heap_.plan_info().concurrent && heap_.driver().pacer().ShouldStart();
}

void Plan::Route(Placement placement, BufferedSpace& space) {
  Check(placement != Placement::kImmortal, "immortal objects always go to the immortal space");
  heap_.arena().contracts().RequireConstructor("Plan::Route()");
  heap_.AddSpace(space);
  routes_[static_cast<size_t>(placement)] = &space;
  if (placement == Placement::kOrdinary && SpaceFor(Placement::kConcurrent) == nullptr) {
    Route(Placement::kConcurrent, space);
  }
}

void Plan::SetBarriers(Barriers barriers) {
  heap_.arena().contracts().RequireConstructor("Plan::SetBarriers()");
  barriers_ = std::move(barriers);
  if (!barriers_.referent_read) barriers_.referent_read = barriers_.reference_read;
}

}  // namespace kelpie::gc

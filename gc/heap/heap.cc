#include "gc/heap/heap.h"

#include <algorithm>

#include "gc/base/check.h"
#include "gc/base/log.h"

namespace kelpie::gc {

Heap::Heap(Binding& binding, HeapOptions options)
    : RuntimeHeap(*this, binding, std::move(options)) {
  plan_ = plan_info_.create(*this);
  arena_.contracts().NotePlanIsMade();
  if (options_.verify) verifier_ = std::make_unique<Verifier>(*this);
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

void Heap::BeginEra(Collection& collection, bool born_marked) {
  arena_.BeginEra(born_marked);
  collection.Checkpoint([this](Mutator& mutator) { RetireBuffers(mutator); });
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
  if (verifier_) collection.Pause(phase, [&] { verifier_->Run(collection, phase, checks); });
}

void Heap::VerifyInPause(const Collection& collection, const char* phase,
                         const Verifier::Checks& checks) {
  if (verifier_) verifier_->Run(collection, phase, checks);
}

}  // namespace kelpie::gc

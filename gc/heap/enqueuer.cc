#include "gc/heap/enqueuer.h"

#include <utility>

namespace kelpie::gc {

void Enqueuer::Start() {
  gate_.AddMutator(own_mutator_);
  gate_.AddThread(*this, /*creator=*/nullptr);
  MutatorInPause();
}

void Enqueuer::Run() {
  Binding& binding = heap_.binding();
  if (binding.waiting_.empty()) return;
  gate_.Resume(*this, own_mutator_);
  const Barrier& barrier = heap_.plan().barriers().reference_write;
  binding.Enqueue(std::exchange(binding.waiting_, {}),
                  [&](const Access& access) { return barrier.Run(own_mutator_, access); });
  gate_.Suspend(*this);
}

void Enqueuer::HoldBack(std::span<const Ref> references, size_t times) {
  if (held_back_.size() < times) held_back_.resize(times);
  std::vector<Ref>& due = held_back_[times - 1];
  due.insert(due.end(), references.begin(), references.end());
}

void Enqueuer::Age() {
  if (held_back_.empty()) return;
  heap_.binding().EnqueueLater(held_back_.front());
  held_back_.pop_front();
}

Mutator& Enqueuer::MutatorInPause() {
  gate_.Seat(*this, own_mutator_);
  return own_mutator_;
}

// It has no frames, so all its roots are at the top.
StackPlace Enqueuer::VisitFrames(StackPlace /*from*/, Address /*end*/, unsigned /*count*/,
                                 const RootVisitor& visit) {
  for (Ref& reference : heap_.binding().waiting_) visit(Slot(&reference));
  for (std::vector<Ref>& references : held_back_) {
    for (Ref& reference : references) visit(Slot(&reference));
  }
  return {StackPlace::kBottom};
}

}  // namespace kelpie::gc

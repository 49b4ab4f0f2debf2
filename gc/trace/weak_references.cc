#include "gc/trace/weak_references.h"

#include <mutex>

#include "gc/model/barrier.h"

namespace kelpie::gc {
namespace {

Slot ReferentOf(Ref reference) { return reference.SlotAt(reference.shape().referent_offset); }

std::atomic_ref<uint8_t> EnqueuedFlagOf(Ref reference) {
  return std::atomic_ref(*At<uint8_t>(reference.address() + reference.shape().enqueued_offset));
}

// Brings the referent up to date, and returns whether the reference is to be enqueued.
bool SettleOne(Ref reference, const std::function<Ref(Ref)>& survivor) {
  const Slot slot = ReferentOf(reference);
  const Ref referent = slot.Load();
  if (!referent) return false;
  const Ref now = survivor(referent);
  if (now == referent) return false;
  if (!now && reference.shape().stage == Stage::kFinal) return true;
  // The program may be clearing the reference too, and one that it has cleared is not enqueued.
  const bool cleared = slot.CompareExchange(referent, now) && !now;
  host().Step();
  return cleared;
}

}  // namespace

bool WeakReferences::Keep(Ref reference) {
  const Shape& shape = reference.shape();
  // A finalizer may use all that its object refers to, however weakly.
  if (reviving_) return false;
  if (shape.strength == Strength::kSoft && !clear_soft_) return false;
  if (shape.strength == Strength::kStrong && !revive_) return false;
  if (shape.stage == Stage::kFinal && EnqueuedFlagOf(reference).load() != 0) return false;
  const std::scoped_lock guard(lock_);
  found_[static_cast<size_t>(shape.stage)].push_back(reference);
  return true;
}

void WeakReferences::Revive(std::span<const Ref> references) {
  if (references.empty()) return;
  std::vector<Slot> slots;
  for (const Ref reference : references) {
    EnqueuedFlagOf(reference).store(1);
    slots.push_back(ReferentOf(reference));
  }
  reviving_ = true;
  revive_(slots);
  reviving_ = false;
}

std::vector<Ref> WeakReferences::Settle(const std::function<Ref(Ref)>& survivor, Workers* workers) {
  std::vector<Ref> enqueued;
  const auto settle = [&](Ref reference) {
    if (!SettleOne(reference, survivor)) return;
    const std::scoped_lock guard(lock_);
    enqueued.push_back(reference);
  };
  for (const Stage stage : {Stage::kFirst, Stage::kFinal, Stage::kPhantom}) {
    const std::vector<Ref> references = std::exchange(found_[static_cast<size_t>(stage)], {});
    const size_t before = enqueued.size();
    if (workers != nullptr) {
      workers->ForEachOf(references, settle);
    } else {
      std::ranges::for_each(references, settle);
    }
    if (stage == Stage::kFinal) Revive(std::span(enqueued).subspan(before));
  }
  return enqueued;
}

void WeakReferences::Enqueue(Binding& binding, std::span<const Ref> references,
                             const Writer& write) {
  if (references.empty()) return;
  write ? binding.Enqueue(references, write) : binding.EnqueueLater(references);
}

}  // namespace kelpie::gc

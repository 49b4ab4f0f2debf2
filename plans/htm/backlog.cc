#include "plans/htm/backlog.h"

#include <mutex>

#include "plans/htm/remembered_set.h"

namespace kelpie::plans::htm {

void Backlog::Assign(const std::vector<Region*>& regions) {
  regions_.clear();
  allowance_.Trim();
  next_ = 0;
  by_index_.assign(heap_.arena().regions().size(), nullptr);
  for (Region* region : regions) {
    Waiting& waiting = regions_.emplace_back();
    waiting.region = region;
    by_index_[heap_.arena().IndexOf(region->begin)] = &waiting;
    live_bytes_ += region->live_bytes.load();
    ages_.Set(region->range(), Ages::kWaiting);
  }
}

void Backlog::Add(Address slot, Ref target) {
  const gc::Arena& arena = heap_.arena();
  if (arena.InRegions(slot) && ages_[slot] == Ages::kWaiting) slot |= kWasWaiting;
  Waiting& waiting = *by_index_[arena.IndexOf(target.address())];
  const std::scoped_lock guard(waiting.lock);
  if (waiting.overflowed) return;
  waiting.overflowed = waiting.slots.size() == RememberedSet::kCapacity ||
                       !allowance_.TryAppend(waiting.slots, slot);
  if (waiting.overflowed) allowance_.Release(waiting.slots);
}

std::vector<Backlog::Waiting*> Backlog::Choose(size_t live_bytes) {
  std::vector<Waiting*> chosen;
  for (size_t bytes = 0; bytes < live_bytes && !empty();) {
    Waiting& waiting = *chosen.emplace_back(&regions_[next_++]);
    bytes += waiting.region->live_bytes.load();
    live_bytes_ -= waiting.region->live_bytes.load();
  }
  return chosen;
}

}  // namespace kelpie::plans::htm

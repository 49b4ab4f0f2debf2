#include "gc/htm/evacuation.h"

#include <algorithm>
#include <mutex>

#include "gc/base/log.h"
#include "gc/htm/capacity.h"
#include "gc/htm/rtm.h"

namespace kelpie::gc::htm {
namespace {

// Calibration looks no further than this.
constexpr size_t kLargestCapacity = 256 * kKiB;
// Translating a reference tries each piece in turn.
constexpr size_t kMaxPieces = 8;

}  // namespace

Evacuation::Evacuation(Heap& heap, CollectionSet& set, Settings settings)
    : heap_(heap),
      set_(set),
      settings_(settings),
      batch_(heap, set, settings.repair),
      calibrated_bytes_(heap.stats().Counter("calibrated_capacity")),
      objects_in_transactions_(heap.stats().Counter("objects_in_transactions")) {}

// A batch's lines are scattered, and so fill some sets of the cache long before all of it.
void Evacuation::Calibrate() {
  const size_t capacity = MeasureWriteCapacity(heap_.transactions().processor(), kLargestCapacity);
  calibrated_bytes_.store(capacity);
  transaction_budget_ = std::clamp(capacity / 2, kCardSize, settings_.pause_budget);
  gc_log.Info("a transaction can write {}, so batches start at {}", FormatSize(capacity),
              FormatSize(transaction_budget_));
}

void Evacuation::WarmUp() {
  if (settings_.warm_up) batch_.WarmUp();
}

void Evacuation::CopyConcurrently(Collection& collection, MovingSpace& space) {
  Run(collection, space, /*concurrently=*/true);
}

void Evacuation::CopyInPauses(Collection& collection, MovingSpace& space) {
  Run(collection, space, /*concurrently=*/false);
}

void Evacuation::Run(Collection& collection, MovingSpace& space, bool concurrently) {
  std::vector<FromRegion*> regions;
  for (FromRegion& from : set_.regions()) {
    if (!from.retired && from.region.owner.load() == &space) regions.push_back(&from);
  }
  const bool by_transaction = concurrently && heap_.protocol().enabled();
  if (by_transaction && !regions.empty() && transaction_budget_ == 0) Calibrate();
  CopyBuffer to(space);
  for (Queue queue = regions; !queue.empty();) {
    Fill(queue, to, by_transaction ? transaction_budget_ : settings_.pause_budget);
    if (settings_.warm_up) batch_.TouchSlots();
    if (!batch_.pieces().empty() &&
        (concurrently ? PublishConcurrently(collection) : PublishInPause(collection))) {
      heap_.stats().bytes_copied += batch_.bytes();
      for (const Batch::Piece& piece : batch_.pieces()) {
        if (piece.end_card != kCardsPerRegion) continue;
        // Stale stacks need only the forwarding table, so the memory is free from this moment.
        set_.Retire(*piece.from);
        space.Release(piece.from->region);
      }
      heap_.driver().NoteProgress();
    }
    while (!queue.empty() && queue.front()->retired) queue = queue.subspan(1);
    host().Step();
  }
}

void Evacuation::Fill(Queue queue, CopyBuffer& to, size_t budget) {
  batch_.Clear();
  batch_cost_ = batch_cards_ = 0;
  for (FromRegion* from : queue) {
    if (from->retired) continue;
    std::array<size_t, kCardsPerRegion> costs{};
    if (!Weigh(*from, costs)) {
      LeaveInPlace(*from);
      continue;
    }
    size_t end = from->cards_moved;
    for (; end < kCardsPerRegion; ++end) {
      if (costs[end] == 0) continue;
      if (batch_cards_ != 0 && batch_cost_ + costs[end] > budget) break;
      batch_cost_ += costs[end];
      ++batch_cards_;
    }
    if (end == from->cards_moved) break;
    if (!from->forwarding) {
      from->forwarding = std::make_unique<Forwarding>(from->region, heap_.arena().marks(), to);
    }
    batch_.Add(*from, end);
    if (end != kCardsPerRegion || batch_.pieces().size() == kMaxPieces) break;
  }
  batch_.Seal();
}

bool Evacuation::Weigh(FromRegion& from, std::array<size_t, kCardsPerRegion>& costs) const {
  RememberedSet& remembered = from.remembered;
  if (remembered.overflowed()) return false;
  for (const Entry entry : remembered.found()) costs[entry.card()] += kSlotCost;
  {
    const std::scoped_lock guard(remembered.lock());
    for (const Entry entry : remembered.logged()) costs[entry.card()] += kSlotCost;
  }
  if (std::ranges::max(costs) > settings_.popular_slots * kSlotCost) return false;
  const Range rest = {from.region.begin + from.cards_moved * kCardSize, from.region.range().end};
  heap_.arena().marks().ForEachMarked(
      rest, [&](Ref object) { costs[CardOf(object.address())] += object.size(); });
  return true;
}

void Evacuation::LeaveInPlace(FromRegion& from) {
  gc_log.Debug("the region at {:#x} is popular, and stays in place", from.region.begin);
  ++heap_.stats().popular_regions;
  set_.Retire(from);
}

bool Evacuation::PublishConcurrently(Collection& collection) {
  if (settings_.optimistic_copying) batch_.CopyOptimistically();
  host().Step();
  auto outcome = Protocol::Outcome::kFailed;
  if (heap_.protocol().enabled()) {
    outcome = heap_.protocol().Transact([this] { WarmUp(); },
                                        [this] {
                                          if (batch_.IsBeingLogged()) XAbort<Reason::kLockHeld>();
                                          if (!batch_.Publish()) XAbort<Reason::kGiveUp>();
                                        });
    // One card that is too big by itself says nothing about what else would fit.
    if (outcome == Protocol::Outcome::kTooBig && batch_cards_ > 1) {
      transaction_budget_ = batch_cost_ / 2;
      return false;
    }
  }
  if (outcome == Protocol::Outcome::kCommitted) {
    objects_in_transactions_ += batch_.object_count();
    transaction_budget_ =
        std::min(transaction_budget_ + transaction_budget_ / 32 + 1, settings_.pause_budget);
  } else {
    if (!PublishInPause(collection)) return false;
    if (heap_.protocol().enabled()) ++heap_.stats().fallbacks;
  }
  ++heap_.stats().batches;
  if (outcome == Protocol::Outcome::kCommitted || batch_.copied())
    heap_.stats().bytes_copied_concurrently += batch_.bytes();
  return true;
}

bool Evacuation::PublishInPause(Collection& collection) {
  // The program gets at least as long between two pauses as the first one took.
  SpinUntil([this] { return host().Now() >= next_pause_; });
  WarmUp();
  host().Step();
  bool published = false;
  collection.Pause([&] {
    const Nanos start = host().Now();
    published = batch_.Publish();
    if (!published && batch_.copied()) {
      batch_.DiscardCopy();
      published = batch_.Publish();
    }
    const Nanos end = host().Now();
    next_pause_ = end + (end - start);
  });
  return published;
}

}  // namespace kelpie::gc::htm

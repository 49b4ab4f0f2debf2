#include "plans/htm/evacuation.h"

#include <algorithm>
#include <mutex>

#include "gc/base/log.h"
#include "gc/rtm/capacity.h"
#include "gc/rtm/rtm.h"

namespace kelpie::plans::htm {
namespace {

// Calibration looks no further than this.
constexpr size_t kLargestCapacity = 256 * kKiB;

// One part in this many of a batch's budget is kept for slots that are logged late.
constexpr size_t kLateShare = 8;

// Mutators wait longer in proportion for a batch that is larger than this, up to a limit.
constexpr size_t kUsualBudget = 32 * kKiB;
constexpr size_t kMostPatience = 1 << 16;

}  // namespace

Evacuation::Evacuation(gc::Heap& heap, CollectionSet& set, Settings settings)
    : heap_(heap),
      set_(set),
      settings_(std::move(settings)),
      patience_(gc::BriefPause::kPatience *
                static_cast<Nanos>(
                    std::clamp<size_t>(settings_.pause_budget / kUsualBudget, 1, kMostPatience))),
      payoff_(planned_budget(), settings_.back_off),
      calibrated_bytes_(heap.stats().Counter("calibrated_capacity")),
      objects_in_transactions_(heap.stats().Counter("objects_in_transactions")),
      largest_batch_(heap.stats().Counter("largest_batch")) {
  while (lanes_.size() < heap.workers().count()) lanes_.emplace_back(heap, set, settings_.repair);
}

// No mutator takes part, so this is also the cheap way to learn that every transaction aborts.
void Evacuation::CalibrateIfDue() {
  if (!payoff_.is_due()) return;
  calibrated_bytes_ = gc::MeasureWriteCapacity(heap_.transactions().processor(), kLargestCapacity);
  payoff_.Resume(calibrated_bytes_.load());
}

void Evacuation::WarmUp(Batch& batch) const {
  if (settings_.warm_up) batch.WarmUp();
}

void Evacuation::CopyConcurrently(gc::Collection& collection, gc::MovingSpace& space) {
  Job job = {collection, space, /*concurrently=*/!collection.paused()};
  Run(job);
}

void Evacuation::CopyInPauses(gc::Collection& collection, gc::MovingSpace& space) {
  Job job = {collection, space, /*concurrently=*/false};
  Run(job);
}

void Evacuation::CloseBuffers() {
  for (Lane& lane : lanes_) lane.buffers.clear();
}

void Evacuation::Run(Job& job) {
  for (FromRegion& from : set_.regions()) {
    if (!from.retired && from.region.owner.load() == &job.space) job.regions.push_back(&from);
  }
  if (job.regions.empty()) return;
  if (job.concurrently && heap_.protocol().enabled()) CalibrateIfDue();
  heap_.workers().Run([&](unsigned worker) { Work(job, lanes_[worker]); });
  if (!settings_.keep_buffers) CloseBuffers();
}

void Evacuation::Work(Job& job, Lane& lane) {
  for (;;) {
    const bool may_transact = job.concurrently && !std::exchange(lane.must_pause, false);
    const size_t budget = may_transact ? payoff_.budget() : 0;
    lane.by_transaction = budget != 0;
    Fill(job, lane, lane.by_transaction ? budget : planned_budget());
    if (lane.batch.contents().pieces().empty()) return lane.claimed.clear();
    if (settings_.back_off && lane.lines > payoff_.most_lines()) lane.by_transaction = false;
    if (job.concurrently && settings_.optimistic_copying) lane.batch.shadow().CopyOptimistically();
    gc::host().Point("batch-copied");
    gc::host().Step();
    if (Publish(job, lane)) {
      heap_.stats().bytes_copied += lane.batch.contents().bytes();
      ReleaseEmptied(lane.batch.contents(), job.space);
      heap_.driver().NoteProgress();
    }
    gc::host().Step();
  }
}

// Stale stacks need only the forwarding table, so the memory is free from this moment.
void Evacuation::ReleaseEmptied(const Contents& contents, gc::MovingSpace& space) {
  for (const Contents::Piece& piece : contents.pieces()) {
    if (piece.end_card != kCardsPerRegion) continue;
    set_.Retire(*piece.from);
    if (settings_.before_release) settings_.before_release(piece.from->region);
    space.Release(piece.from->region);
  }
}

void Evacuation::Fill(Job& job, Lane& lane, size_t budget) {
  lane.batch.Clear();
  lane.cost = lane.lines = lane.cards = 0;
  lane.full = true;
  std::erase_if(lane.claimed, [](const FromRegion* from) { return from->retired; });
  gc::CopyBuffer& to = lane.buffers.try_emplace(&job.space, job.space).first->second;
  for (size_t index = 0; lane.batch.contents().pieces().size() < Contents::kMaxPieces; ++index) {
    if (index == lane.claimed.size()) {
      const size_t next = job.next++;
      lane.full = next < job.regions.size();
      if (!lane.full) return;
      lane.claimed.push_back(job.regions[next]);
      Prefetch(*job.regions[std::min(next + 1, job.regions.size() - 1)]);
    }
    FromRegion& from = *lane.claimed[index];
    Weights weights;
    if (!Weigh(job, lane, budget, from, weights)) {
      LeaveInPlace(from);
      continue;
    }
    if (!HasRoom(lane, budget, kPieceCost, 0)) return;
    lane.cost += kPieceCost;
    size_t end = from.cards_moved;
    for (; end < kCardsPerRegion; ++end) {
      if (weights.costs[end] == 0) continue;
      if (!HasRoom(lane, budget, weights.costs[end], weights.lines[end])) break;
      lane.cost += weights.costs[end];
      lane.lines += weights.lines[end];
      lane.cards += from.grain / kCardSize;
    }
    if (end == from.cards_moved) {
      lane.cost -= kPieceCost;
      return;
    }
    if (!from.forwarding)
      from.forwarding = std::make_unique<gc::Forwarding>(from.region, heap_.arena().marks(), to);
    lane.batch.contents().Add(from, end);
    if (end != kCardsPerRegion) return;
  }
}

// A pause can update more slots than a transaction. Where slots are most of the work, a batch that
// is too much for a transaction therefore grows until it fills a pause.
bool Evacuation::HasRoom(const Lane& lane, size_t budget, size_t cost, size_t lines) const {
  if (lane.cards == 0) return true;
  if (lane.cost + cost > budget) return false;
  return !lane.by_transaction || lane.lines + lines <= payoff_.most_lines() ||
         (settings_.back_off && lane.cost + cost <= planned_budget());
}

// A sparse region's objects each miss the cache, and weighing needs their sizes.
void Evacuation::Prefetch(const FromRegion& from) const {
  if (from.region.live_bytes.load() > kRegionSize / 4) return;
  heap_.arena().marks().ForEachMarked(
      from.region.range(), [](Ref object) { __builtin_prefetch(At<void>(object.address())); });
}

size_t Evacuation::planned_budget() const {
  return settings_.pause_budget - settings_.pause_budget / kLateShare;
}

Evacuation::Weights Evacuation::Weights::InParts(size_t grain) const {
  Weights sums;
  for (size_t card = 0; card < kCardsPerRegion; ++card) {
    sums.costs[card & -(grain / kCardSize)] += costs[card];
    sums.lines[card & -(grain / kCardSize)] += lines[card];
  }
  return sums;
}

Evacuation::Weights Evacuation::WeighSlots(FromRegion& from) const {
  Weights weights;
  Address last_line = 0;
  const auto count = [&](Entry entry) {
    weights.costs[entry.card()] += kSlotCost;
    const Address line = entry.slot() / kCacheLine;
    weights.lines[entry.card()] += std::exchange(last_line, line) != line ? 1 : 0;
  };
  std::ranges::for_each(from.remembered.found(), count);
  std::ranges::for_each(from.remembered.LoggedSoFar(), count);
  std::fill_n(weights.costs.begin(), from.cards_moved.load(), 0);
  std::fill_n(weights.lines.begin(), from.cards_moved.load(), 0);
  return weights;
}

bool Evacuation::Weigh(const Job& job, const Lane& lane, size_t budget, FromRegion& from,
                       Weights& weights) {
  // With a thread waiting for memory already, a long pause is better than none to be had.
  const gc::Cause cause = job.collection.cause();
  const bool urgent = cause == gc::Cause::kHeapFull || cause == gc::Cause::kLastResort;
  const auto fits = [&](const Weights& parts, size_t room) {
    const bool few_lines = !lane.by_transaction || settings_.back_off ||
                           std::ranges::max(parts.lines) <= payoff_.most_lines();
    return few_lines && std::ranges::max(parts.costs) + kPieceCost <= room;
  };
  for (;;) {
    if (from.remembered.overflowed()) return false;
    Weights cards = WeighSlots(from);
    if (!urgent && std::ranges::max(cards.costs) / kSlotCost > settings_.popular_slots)
      return false;
    if (from.grain == kRegionSize) {
      weights = cards.InParts(kRegionSize);
      weights.costs[0] += from.region.live_bytes.load();
      if (fits(weights, budget)) return true;
    }
    if (from.bytes_by_card.empty()) {
      from.bytes_by_card.resize(kCardsPerRegion);
      heap_.arena().marks().ForEachMarked(from.region.range(), [&](Ref object) {
        from.bytes_by_card[CardOf(object.address())] += object.size();
      });
    }
    for (size_t card = from.cards_moved; card < kCardsPerRegion; ++card)
      cards.costs[card] += from.bytes_by_card[card];
    if (!urgent && std::ranges::max(cards.costs) + kPieceCost > planned_budget()) return false;
    weights = cards.InParts(from.grain);
    if (from.grain == kCardSize || (from.grain != kRegionSize && fits(weights, budget)))
      return true;
    // With room for the slots that dividing will add, and so that batches can be well filled.
    size_t grain = from.grain / 2;
    while (grain > kCardSize && !fits(cards.InParts(grain), budget / 2)) grain /= 2;
    set_.Divide(from, grain);
  }
}

void Evacuation::LeaveInPlace(FromRegion& from) {
  gc::gc_log.Debug("the region at {:#x} is popular, and stays in place", from.region.begin);
  ++heap_.stats().popular_regions;
  set_.Retire(from);
}

bool Evacuation::Publish(Job& job, Lane& lane) {
  const std::scoped_lock guard(publishing_);
  Batch& batch = lane.batch;
  const bool fits_a_pause = lane.cost <= planned_budget() || lane.cards == 1;
  batch.Seal(fits_a_pause ? (settings_.pause_budget - planned_budget()) / kSlotCost
                          : IncomingSlots::kMaxLateEntries);
  if (settings_.warm_up) batch.slots().Touch();

  const auto outcome = lane.by_transaction ? Transact(lane) : gc::Protocol::Outcome::kFailed;
  const bool committed = outcome == gc::Protocol::Outcome::kCommitted;
  // One card that is too big by itself says nothing about what else would fit.
  if (outcome == gc::Protocol::Outcome::kTooBig && lane.cards > 1 && payoff_.TooBig(lane.cost))
    return false;
  if (outcome == gc::Protocol::Outcome::kFailed && lane.by_transaction) payoff_.Failed();
  if (!committed) {
    lane.must_pause = lane.by_transaction && !fits_a_pause;
    if (lane.must_pause || !PublishInPause(job.collection, batch)) return false;
    const size_t cost = lane.cost + batch.slots().late_count() * kSlotCost;
    largest_batch_.store(std::max<uint64_t>(cost, largest_batch_.load()));
  }
  batch.shadow().Verify(committed ? "transaction" : "pause");
  if (!job.concurrently) return true;

  gc::Stats& stats = heap_.stats();
  ++stats.batches;
  if (committed || batch.shadow().copied())
    stats.bytes_copied_concurrently += batch.contents().bytes();
  if (!committed && heap_.protocol().enabled()) {
    ++stats.fallbacks;
    payoff_.Rested();
    CalibrateIfDue();
  }
  return true;
}

gc::Protocol::Outcome Evacuation::Transact(Lane& lane) {
  Batch& batch = lane.batch;
  const gc::Protocol::Outcome outcome = heap_.protocol().Transact({
      .warm_up =
          [&] {
            batch.Plan();
            WarmUp(batch);
          },
      .catch_up = [&] { batch.slots().Plan(); },
      .body =
          [&] {
            if (!batch.PublishAsPlanned()) gc::XAbort<gc::Reason::kGiveUp>();
          },
  });
  batch.Conclude(outcome == gc::Protocol::Outcome::kCommitted);
  if (outcome == gc::Protocol::Outcome::kCommitted) {
    objects_in_transactions_ += batch.contents().object_count();
    payoff_.Committed(lane.cost, lane.full);
  }
  return outcome;
}

bool Evacuation::PublishInPause(gc::Collection& collection, Batch& batch) {
  // The program gets at least as long between two pauses as the first one took.
  while (!collection.paused() && gc::host().Now() < next_pause_) gc::host().Relax(0);
  WarmUp(batch);
  const auto prepare = [&] {
    bool prepared = batch.Prepare();
    if (!prepared && !settings_.repair && batch.shadow().copied()) {
      batch.shadow().Discard();
      prepared = batch.Prepare();
    }
    gc::host().Point("batch-prepared");
    return prepared;
  };
  const Nanos start = gc::host().Now();
  const bool published = collection.PauseBriefly({prepare, [&] { batch.Commit(); }, patience_});
  const Nanos end = gc::host().Now();
  next_pause_ = end + std::min(end - start, patience_ / 2);
  return published;
}

}  // namespace kelpie::plans::htm

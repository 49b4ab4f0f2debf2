#include "plans/htm/schedule.h"

#include <algorithm>
#include <bit>

namespace kelpie::plans::htm {
namespace {

using gc::Nanos;

// Estimates rise at once and fall by this factor a cycle, as guessing low is what causes stalls.
constexpr double kDecay = 0.8;
// Faster, since the cost for each byte overstates that of a larger young generation.
constexpr double kCostDecay = 0.5;

// Room for the program to speed up, or the collector to be slowed down.
constexpr double kSafetyFactor = 2;

// However slowly the program is allocating, this much is left free for each young byte.
constexpr double kRoomForBursts = 0.25;

// The first cycle, of whose cost nothing is known, starts at this share of the heap.
constexpr double kFirstStart = 0.15;

// No cycle starts for less than this share of the heap.
constexpr double kLeastGain = 0.01;

// Old cycles that nothing calls for may take one part in this many of the time.
constexpr Nanos kIdleOldShare = 100;

// If young cycles take more than this share of the time, a heap that can grow does, by this factor.
constexpr double kBusyShare = 0.2;
constexpr double kGrowth = 1.5;

// A backlog is moved in at most about this many cycles.
constexpr size_t kMostShares = 32;

// Under --stress, young cycles interrupt each long phase of an old one after 2^n steps, for each
// multiple n of the first of these; and a backlog is halved by each.
constexpr int kStressSpacing = 3;
constexpr size_t kStressShares = 2;

double Real(auto number) { return static_cast<double>(number); }

}  // namespace

Nanos Schedule::Timing::End(Nanos now) {
  ended_at.store(now);
  last.store(now - started_at.exchange(gc::kForever));
  usual.store(std::max(last.load(), static_cast<Nanos>(Real(usual.load()) * kDecay)));
  return last.load();
}

double Schedule::Timing::TimeLeft(Nanos now) const {
  return gc::Pacer::TimeLeft(usual.load(), std::max<Nanos>(0, now - started_at.load()));
}

double Schedule::young_bytes() const {
  const uint8_t colour = remembering_.new_colour();
  return colour != Ages::kOld ? Real(ages_.BytesOf(colour)) : 0;
}

size_t Schedule::old_bytes() const {
  return static_cast<size_t>(std::max(0.0, Real(heap_.arena().used()) - young_bytes()));
}

double Schedule::free_bytes() const {
  const gc::Arena& arena = heap_.arena();
  return Real(arena.limit()) - Real(arena.used() + heap_.plan().Reserve());
}

// A cycle's cost jumps when what used to die begins to survive. So however short the last one was,
// the next starts while there is room to mark all that is young.
bool Schedule::YoungIsDue() const {
  const double young = young_bytes();
  if (nursery_size_ != 0 && young >= Real(std::max(nursery_size_, 2 * gc::kRegionSize)))
    return true;
  if (young < kLeastGain * Real(heap_.arena().limit())) return false;
  if (young_.ended_at.load() == 0 && young > kFirstStart * Real(heap_.arena().limit())) return true;
  const double length = young * std::max(kSafetyFactor * young_cost_.load(), kMarkingCost);
  return free_bytes() < std::max(kRoomForBursts * young, rate() * length);
}

// It starts when half of the room that the last one left has gone, or sooner if the rest would not
// outlast it.
bool Schedule::OldIsFilling() const {
  const double growth = Real(old_bytes()) - Real(old_bytes_kept_.load());
  if (growth < kLeastGain * Real(heap_.arena().limit())) return false;
  const double promoted_meanwhile = survival_.load() * rate() * Real(old_.usual.load());
  return free_bytes() + young_bytes() < std::max(growth, kSafetyFactor * promoted_meanwhile);
}

bool Schedule::OldIsDue() const {
  // Before the first, all that there is to go by is how long young cycles take.
  const Nanos cost = std::max(old_.last.load(), young_.usual.load());
  return OldIsFilling() || Now() - old_.ended_at.load() > kIdleOldShare * cost;
}

// The old cycle gets at least half as long as the last young one took, so that it ends.
bool Schedule::ShouldInterruptOld() {
  if (heap_.options().stress_bytes != 0) {
    const uint64_t asked = ++times_asked_;
    return asked > 1 && std::has_single_bit(asked) && std::countr_zero(asked) % kStressSpacing == 0;
  }
  return YoungIsDue() && Now() > young_.ended_at.load() + young_.last.load() / 2;
}

// As much as leaves the next young cycle time to start, and to end.
size_t Schedule::ShareOfBacklog(size_t live_bytes) const {
  if (heap_.options().stress_bytes != 0)
    return std::max(live_bytes / kStressShares, gc::kRegionSize);
  const double least = Real(std::max(live_bytes / kMostShares, gc::kRegionSize));
  const double until_full = std::max(0.0, free_bytes()) / std::max(rate(), 1e-6);
  const double share = moving_rate_.load() * until_full / (2 * kSafetyFactor);
  return static_cast<size_t>(std::clamp(share, least, std::max(least, Real(live_bytes))));
}

// What is free must last until the next young cycle ends; and what is free or young must hold all
// that is promoted before the old cycle ends.
double Schedule::AllowedRate() const {
  const Nanos now = Now();
  const double headroom = heap_.driver().pacer().Headroom();
  const double for_young = headroom / young_.TimeLeft(now);
  if (!old_.running() || survival_.load() == 0) return for_young;
  const double young = Real(ages_.BytesOf(Ages::kColours[0]) + ages_.BytesOf(Ages::kColours[1]));
  return std::min(for_young, (headroom + young) / (survival_.load() * old_.TimeLeft(now)));
}

void Schedule::YoungStarted() { young_.started_at.store(Now()); }

void Schedule::YoungEnded(size_t young_bytes, size_t promoted_bytes, size_t old_live_bytes) {
  const Nanos last_ended = young_.ended_at.load();
  const Nanos length = young_.End(Now());
  if (young_bytes != 0)
    survival_.store((survival_.load() + Real(promoted_bytes) / Real(young_bytes)) / 2);
  if (young_bytes != 0 && old_live_bytes == 0)
    young_cost_.store(std::max(Real(length) / Real(young_bytes), young_cost_.load() * kCostDecay));
  if (old_live_bytes != 0)
    moving_rate_.store(Real(old_live_bytes + promoted_bytes) / Real(length + 1));

  gc::Arena& arena = heap_.arena();
  const bool busy = Real(length) > kBusyShare * Real(young_.ended_at.load() - last_ended);
  // More room is no help until what there is has been used, and its page faults slow the cycles.
  const bool has_used_room = arena.resident() > arena.limit() / 2;
  if (busy && has_used_room && !old_.running() && heap_.options().stress_bytes == 0)
    arena.set_limit(
        std::min(static_cast<size_t>(Real(arena.limit()) * kGrowth), arena.max_bytes()));
}

void Schedule::OldStarted() {
  old_.started_at.store(Now());
  times_asked_.store(0);
}

void Schedule::OldMarkingEnded() { times_asked_.store(0); }

void Schedule::OldEnded() {
  old_.End(Now());
  old_bytes_kept_.store(old_bytes());
}

}  // namespace kelpie::plans::htm

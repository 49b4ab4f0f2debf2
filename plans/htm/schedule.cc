#include "plans/htm/schedule.h"

#include <algorithm>
#include <bit>

namespace kelpie::plans::htm {
namespace {

// The cost for each byte overstates that of a larger young generation, so it falls fast: by this
// factor a cycle.
constexpr double kCostDecay = 0.5;

// However slowly the program is allocating, this much is left free for each young byte.
constexpr double kRoomForBursts = 0.25;

// The first cycle, of whose cost nothing is known, starts at this share of the heap.
constexpr double kFirstStart = 0.15;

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

// Marking less than this takes mostly the time that any marking does.
constexpr size_t kLeastMeasured = 4 * kRegionSize;

double Real(auto number) { return static_cast<double>(number); }

}  // namespace

double Schedule::young_bytes() const {
  const uint8_t colour = remembering_.new_colour();
  return colour != Ages::kOld ? Real(ages_.BytesOf(colour)) : 0;
}

size_t Schedule::old_bytes() const {
  return static_cast<size_t>(std::max(0.0, Real(heap_.arena().occupied()) - young_bytes()));
}

// A cycle's cost jumps when what used to die begins to survive. So however short the last one was,
// the next starts while there is room to mark all that is young.
bool Schedule::YoungIsDue() const {
  const double young = young_bytes();
  if (nursery_size_ != 0 && young >= Real(std::max(nursery_size_, 2 * kRegionSize))) return true;
  if (young_.ended_at.load() == 0 && young > kFirstStart * Real(heap_.arena().limit())) return true;
  // The second cost is that of the worst case, and so needs no margin.
  const double cost = std::max(young_cost_.load(), marking_cost_.load() / gc::Pacer::kSafetyFactor);
  return pacer_.IsDue({.gain = young,
                       .length = young * cost,
                       .room = pacer_.Room(),
                       .least_room = kRoomForBursts * young});
}

// It starts when half of the room that the last one left has gone, or sooner if the rest would not
// outlast it.
bool Schedule::OldIsFilling() const {
  const double growth = Real(old_bytes()) - Real(old_bytes_kept_.load());
  // Only what survives takes up the room, which so lasts that much longer.
  return pacer_.IsDue({.gain = growth,
                       .length = survival_.load() * Real(old_.usual.load()),
                       .room = pacer_.Room() + young_bytes(),
                       .least_room = growth});
}

bool Schedule::OldIsDue() const {
  // Before the first, all that there is to go by is how long young cycles take.
  const Nanos cost = std::max(old_.last.load(), young_.usual.load());
  return OldIsFilling() || pacer_.Now() - old_.ended_at.load() > kIdleOldShare * cost;
}

// The old cycle gets at least half as long as the last young one took, so that it ends.
bool Schedule::ShouldInterruptOld() {
  if (heap_.options().stress_bytes != 0) {
    const uint64_t asked = ++times_asked_;
    return asked > 1 && std::has_single_bit(asked) && std::countr_zero(asked) % kStressSpacing == 0;
  }
  return YoungIsDue() && pacer_.Now() > young_.ended_at.load() + young_.last.load() / 2;
}

// As much as leaves the next young cycle time to start, and to end.
size_t Schedule::ShareOfBacklog(size_t live_bytes) const {
  if (heap_.options().stress_bytes != 0) return std::max(live_bytes / kStressShares, kRegionSize);
  const double least = Real(std::max(live_bytes / kMostShares, kRegionSize));
  const double until_full = std::max(0.0, pacer_.Room()) / std::max(pacer_.AllocationRate(), 1e-6);
  const double share = moving_rate_.load() * until_full / (2 * gc::Pacer::kSafetyFactor);
  return static_cast<size_t>(std::clamp(share, least, std::max(least, Real(live_bytes))));
}

// What is free must last until the next young cycle ends; and what is free or young must hold all
// that is promoted before the old cycle ends.
double Schedule::AllowedRate() const {
  const double headroom = pacer_.Headroom();
  const double for_young = pacer_.RateFor(headroom, young_);
  if (!old_.running() || survival_.load() == 0) return for_young;
  const double young = Real(ages_.BytesOf(Ages::kColours[0]) + ages_.BytesOf(Ages::kColours[1]));
  return std::min(for_young, pacer_.RateFor((headroom + young) / survival_.load(), old_));
}

void Schedule::YoungStarted() { young_.Begin(pacer_.Now()); }

void Schedule::YoungEnded(size_t young_bytes, size_t promoted_bytes, size_t old_live_bytes) {
  const Nanos last_ended = young_.ended_at.load();
  const Nanos length = young_.End(pacer_.Now());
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

// When much that used to die begins to survive, it was allocated together and is still in the
// cache. So it is the quickest marking that says how long that will take.
void Schedule::NoteMarking(size_t bytes, Nanos time) {
  if (bytes < kLeastMeasured) return;
  const double cost = Real(time) / Real(bytes);
  if (marking_cost_.load() == 0 || cost < marking_cost_.load()) marking_cost_.store(cost);
}

void Schedule::OldStarted() {
  old_.Begin(pacer_.Now());
  times_asked_.store(0);
}

void Schedule::OldMarkingEnded() { times_asked_.store(0); }

void Schedule::OldEnded() {
  old_.End(pacer_.Now());
  old_bytes_kept_.store(old_bytes());
}

}  // namespace kelpie::plans::htm

#include "gc/heap/pacer.h"

#include <algorithm>

#include "gc/heap/plan.h"
#include "gc/heap/services.h"

namespace kelpie::gc {
namespace {

constexpr Nanos kSamplePeriod = 2 * kMillisecond;
// Estimates rise at once and fall by this factor a step, as guessing low is what causes stalls.
constexpr double kRateDecay = 0.98;
constexpr double kDurationDecay = 0.8;

// As shares of the heap: the least that a cycle starts for; when the first whole collection starts,
// with nothing known of how long one takes; and what a whole one leaves free.
constexpr double kLeastGain = 0.01;
constexpr double kFirstStart = 0.3;
constexpr double kLeftFree = 0.1;

double Real(auto number) { return static_cast<double>(number); }

}  // namespace

Nanos Pacer::Timing::End(Nanos now) {
  ended_at.store(now);
  last.store(now - started_at.exchange(kForever));
  usual.store(std::max(last.load(), static_cast<Nanos>(Real(usual.load()) * kDurationDecay)));
  return last.load();
}

bool Pacer::IsDue(const Forecast& forecast) {
  const double needed = kSafetyFactor * AllocationRate() * forecast.length;
  return forecast.gain >= kLeastGain * Real(heap_.arena().limit()) &&
         forecast.room < std::max(needed, forecast.least_room);
}

// A cycle that is late will probably go on for a while yet. As long as the time left is put at some
// share of the time so far, the room shrinks ever more slowly and never runs out.
double Pacer::RateFor(double room, const Timing& timing) const {
  const Nanos elapsed = std::max<Nanos>(0, Now() - timing.started_at.load());
  return room /
         Real(std::max({timing.usual.load() - elapsed, elapsed / 2, Throttle::kLongestStep}));
}

bool Pacer::ShouldStart() {
  const double limit = Real(heap_.arena().limit());
  if (whole_.usual.load() == 0) return Real(Taken()) > kFirstStart * limit;
  const auto fresh =
      static_cast<int64_t>(heap_.stats().bytes_allocated.load() - allocated_at_end_.load());
  // A heap that is fuller than last time will probably take longer.
  const double growth = std::max(1.0, Real(Taken()) / Real(taken_at_start_.load()));
  return IsDue({.gain = Real(fresh),
                .length = growth * Real(whole_.usual.load()),
                .room = Room() - kLeftFree * limit,
                .least_room = 0});
}

void Pacer::CollectionStarted() {
  whole_.Begin(Now());
  taken_at_start_.store(Taken() + 1);
}

void Pacer::CollectionEnded() {
  allocated_at_end_.store(heap_.stats().bytes_allocated.load());
  whole_.End(Now());
}

double Pacer::AllocationRate() {
  const std::unique_lock guard(lock_, std::try_to_lock);
  if (const Nanos now = Now(); guard && now - sampled_at_ >= kSamplePeriod) {
    const uint64_t allocated = heap_.stats().bytes_allocated.load();
    const auto bytes =
        static_cast<int64_t>(allocated - std::exchange(allocated_at_sample_, allocated));
    const double rate = Real(bytes) / Real(now - std::exchange(sampled_at_, now));
    bytes_per_nano_.store(std::max(rate, bytes_per_nano_.load() * kRateDecay));
  }
  return bytes_per_nano_.load();
}

double Pacer::Room() const { return Real(heap_.arena().limit()) - Real(Taken()); }

size_t Pacer::Taken() const {
  const size_t holes = heap_.plan().ReusableBytes();
  return std::max(heap_.arena().used(), holes) - holes + heap_.plan().Reserve();
}

double Pacer::Headroom() const {
  const Arena& arena = heap_.arena();
  return static_cast<double>(arena.max_bytes() - std::min(arena.max_bytes(), Taken()));
}

Nanos Pacer::Now() const { return host().Now() - heap_.stats().stopped.load(); }

}  // namespace kelpie::gc

#include "gc/heap/pacer.h"

#include <algorithm>
#include <mutex>

#include "gc/heap/heap.h"

namespace kelpie::gc {
namespace {

constexpr Nanos kSamplePeriod = 2 * kMillisecond;

// Estimates rise at once and fall by this factor a step, as guessing low is what causes stalls.
constexpr double kRateDecay = 0.98;
constexpr double kDurationDecay = 0.8;

// Room for the program to speed up, or the collector to be slowed down.
constexpr double kSafetyFactor = 2;

// As shares of the heap: when the first collection starts, with nothing known of how long one
// takes; the least that is left free; and the least that is allocated between two collections.
constexpr double kFirstStart = 0.3;
constexpr double kMinHeadroom = 0.1;
constexpr double kMinGap = 0.01;

}  // namespace

// Holes in other spaces are of no use to most allocations.
size_t Pacer::Taken() const {
  const size_t holes = heap_.plan().SpaceFor(Placement::kOrdinary)->hole_bytes();
  return std::max(heap_.arena().used(), holes) - holes + heap_.plan().Reserve();
}

bool Pacer::ShouldStart() {
  const std::unique_lock guard(lock_, std::try_to_lock);
  if (!guard) return false;
  SampleRate();
  const auto limit = static_cast<double>(heap_.arena().limit());
  const auto used = static_cast<double>(Taken());
  if (duration_ == 0) return used > kFirstStart * limit;

  const auto fresh = static_cast<int64_t>(heap_.stats().bytes_allocated.load() - allocated_at_end_);
  if (static_cast<double>(fresh) < kMinGap * limit) return false;
  // A heap that is fuller than last time will probably take longer.
  const double growth = std::max(1.0, used / static_cast<double>(used_at_start_));
  const double needed = kSafetyFactor * growth * bytes_per_nano_ * static_cast<double>(duration_);
  return limit - used < needed + kMinHeadroom * limit;
}

double Pacer::AllocationRate() {
  if (const std::unique_lock guard(lock_, std::try_to_lock); guard) SampleRate();
  return bytes_per_nano_.load();
}

double Pacer::Headroom() const {
  const Arena& arena = heap_.arena();
  return static_cast<double>(arena.max_bytes() - std::min(arena.max_bytes(), Taken()));
}

Nanos Pacer::Now() const { return host().Now() - heap_.stats().stopped.load(); }

// Something that is late will probably go on for a while yet. As long as the time left is put at
// some share of the time so far, the free memory shrinks ever more slowly and never runs out.
double Pacer::TimeLeft(Nanos usual, Nanos elapsed) {
  return static_cast<double>(std::max({usual - elapsed, elapsed / 2, Throttle::kLongestStep}));
}

double Pacer::AllowedRate() const {
  return Headroom() / TimeLeft(duration_.load(), std::max<Nanos>(0, Now() - started_at_));
}

void Pacer::SampleRate() {
  const Nanos now = Now();
  if (now - sampled_at_ < kSamplePeriod) return;
  const uint64_t allocated = heap_.stats().bytes_allocated.load();
  const double rate = static_cast<double>(static_cast<int64_t>(allocated - allocated_at_sample_)) /
                      static_cast<double>(now - sampled_at_);
  bytes_per_nano_ = std::max(rate, bytes_per_nano_.load() * kRateDecay);
  sampled_at_ = now;
  allocated_at_sample_ = allocated;
}

void Pacer::CollectionStarted() {
  const std::scoped_lock guard(lock_);
  started_at_ = Now();
  used_at_start_ = Taken() + 1;
}

void Pacer::CollectionEnded() {
  const std::scoped_lock guard(lock_);
  duration_ = std::max(Now() - started_at_.exchange(kForever),
                       static_cast<Nanos>(static_cast<double>(duration_) * kDurationDecay));
  allocated_at_end_ = heap_.stats().bytes_allocated.load();
}

}  // namespace kelpie::gc

// When each generation is collected, and how fast the program may allocate meanwhile. Neither
// generation needs a size: both draw on the free memory, and these rules follow what they have
// cost.
#pragma once

#include <atomic>

#include "plans/htm/remembering.h"

namespace kelpie::plans::htm {

// The questions may be asked from any thread.
class Schedule {
 public:
  Schedule(gc::Heap& heap, const Ages& ages, const Remembering& remembering)
      : heap_(heap), ages_(ages), remembering_(remembering) {}

  bool YoungIsDue() const;
  bool OldIsFilling() const;
  // Also true now and then when it is not filling, so that dead old objects are found in the end.
  bool OldIsDue() const;
  // Whether the old cycle that is under way should stop for a young one.
  bool ShouldInterruptOld();
  // How many of the backlog's live bytes the next young cycle should move.
  size_t ShareOfBacklog(size_t live_bytes) const;
  // For Plan::AllowedRate().
  double AllowedRate() const;

  size_t old_bytes() const;

  void YoungStarted();
  // It collected `young_bytes`, kept `promoted_bytes` of them, and moved `old_live_bytes` too.
  void YoungEnded(size_t young_bytes, size_t promoted_bytes, size_t old_live_bytes);
  void OldStarted();
  void OldMarkingEnded();
  void OldEnded();

 private:
  // Roughly the nanoseconds that it takes to mark a byte of small objects.
  static constexpr double kMarkingCost = 0.5;

  // One kind of cycle, by Now().
  struct Timing {
    gc::Nanos End(gc::Nanos now);
    bool running() const { return started_at.load() != gc::kForever; }
    double TimeLeft(gc::Nanos now) const;

    std::atomic<gc::Nanos> started_at = gc::kForever;
    std::atomic<gc::Nanos> ended_at = 0;
    std::atomic<gc::Nanos> last = 0;
    std::atomic<gc::Nanos> usual = 0;  // The longest lately.
  };

  double young_bytes() const;
  double free_bytes() const;
  gc::Nanos Now() const { return heap_.driver().pacer().Now(); }
  double rate() const { return heap_.driver().pacer().AllocationRate(); }

  gc::Heap& heap_;
  const Ages& ages_;
  const Remembering& remembering_;
  const size_t nursery_size_ = heap_.Tuning("nursery-size");
  Timing young_;
  Timing old_;
  std::atomic<double> young_cost_ = 2 * kMarkingCost;  // Nanoseconds for each young byte, lately.
  std::atomic<double> survival_ = 0;  // The share of young memory that has lately been promoted.
  std::atomic<double> moving_rate_ = 0.1;   // Of old live bytes, in a nanosecond.
  std::atomic<size_t> old_bytes_kept_ = 0;  // By the last old cycle.
  std::atomic<uint64_t> times_asked_ = 0;   // Whether to interrupt, under --stress.
};

}  // namespace kelpie::plans::htm

// When each generation is collected, and how fast the program may allocate meanwhile. Neither
// generation needs a size: both draw on the free memory. This forecasts each kind of cycle from
// what it has cost, and gc::Pacer decides.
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
  // Marking `bytes` of small young objects has taken `time`.
  void NoteMarking(size_t bytes, Nanos time);
  void OldStarted();
  void OldMarkingEnded();
  void OldEnded();

 private:
  double young_bytes() const;

  gc::Heap& heap_;
  gc::Pacer& pacer_ = heap_.driver().pacer();
  const Ages& ages_;
  const Remembering& remembering_;
  const size_t nursery_size_ = heap_.Tuning("nursery-size");
  gc::Pacer::Timing young_;
  gc::Pacer::Timing old_;
  std::atomic<double> young_cost_ = 0;    // Nanoseconds for each young byte, lately.
  std::atomic<double> marking_cost_ = 0;  // For each live byte, at best. Zero until it is known.
  std::atomic<double> survival_ = 0;  // The share of young memory that has lately been promoted.
  std::atomic<double> moving_rate_ = 0.1;   // Of old live bytes, in a nanosecond.
  std::atomic<size_t> old_bytes_kept_ = 0;  // By the last old cycle.
  std::atomic<uint64_t> times_asked_ = 0;   // Whether to interrupt, under --stress.
};

}  // namespace kelpie::plans::htm

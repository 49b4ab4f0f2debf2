// One collector thread's part of the move phase (Listing 7).
#pragma once

#include <vector>

#include "gc/evacuate/replication.h"

namespace kelpie::plans::chihuahua {

struct MoveCounts {
  explicit MoveCounts(gc::Stats& stats)
      : objects(stats.Counter("objects_moved")),
        first_try_commits(stats.Counter("first_try_commits")),
        handshakes(stats.Counter("handshakes")),
        moved_in_pauses(stats.Counter("objects_moved_in_pauses")) {}

  std::atomic<uint64_t>& objects;
  std::atomic<uint64_t>& first_try_commits;
  std::atomic<uint64_t>& handshakes;
  std::atomic<uint64_t>& moved_in_pauses;
};

class Mover {
 public:
  Mover(gc::Heap& heap, gc::Replication& replication, gc::MovingSpace& space, MoveCounts& counts,
        unsigned worker);

  // Each region has one mover, so movers never meet. Both run beside mutators.
  void MoveRegion(const gc::Region& region);
  void EmptyBatch();
  // Moves, in short pauses, the objects that are written too often for a handshake to get between.
  void MoveStragglers(gc::Collection& collection);

 private:
  struct Move {
    gc::Ref from;
    gc::Ref to;
    size_t bytes;
    unsigned failures = 0;
  };

  bool MoveByTransaction(const Move& move);
  // The fallback, after CHICKEN: one handshake for the whole batch. What fails stays in it.
  void MoveBatch();

  gc::Heap& heap_;
  gc::Replication& replication_;
  MoveCounts& counts_;
  const unsigned worker_;
  const uint64_t retries_;
  const size_t batch_limit_;
  gc::CopyBuffer to_;
  std::vector<Move> batch_;
  size_t batch_bytes_ = 0;
  std::vector<Move> stragglers_;
};

}  // namespace kelpie::plans::chihuahua

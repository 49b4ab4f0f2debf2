// Memory for small objects that never move, and that are freed one by one: see LargeSpace.
#pragma once

#include <map>

#include "gc/space/arena.h"

namespace kelpie::gc {

// Any thread may call this.
class PinnedChunks {
 public:
  explicit PinnedChunks(Arena& arena) : arena_(arena) {}

  // Takes up to kMaxSmallObject bytes, with any contents. Returns an empty range if that would take
  // the arena's use over `ceiling`.
  Range Take(size_t bytes, size_t ceiling);
  void Release(Range piece);

 private:
  struct Chunk {
    Range range;
    size_t pieces = 0;
  };

  Chunk& ChunkOf(Range piece) { return std::prev(chunks_.upper_bound(piece.begin))->second; }

  Arena& arena_;
  SpinLock lock_;
  RunSet free_;
  std::map<Address, Chunk> chunks_;  // By where each begins.
};

}  // namespace kelpie::gc

#include "gc/space/pinned_chunks.h"

#include <mutex>

namespace kelpie::gc {
namespace {

constexpr size_t kChunkSize = 2 * kRegionSize;

// No object begins near a chunk's end, where it would share a RegionTable's byte with a large one.
// That also keeps the free runs of two chunks apart.
Range UsablePart(Range chunk) { return {chunk.begin, (chunk.end - 1) & ~(kMaxSmallObject - 1)}; }

}  // namespace

Range PinnedChunks::Take(size_t bytes, size_t ceiling) {
  std::unique_lock guard(lock_);
  Range piece = free_.Take(bytes);
  if (piece.empty()) {
    guard.unlock();
    const Range chunk = arena_.TakeRun(kChunkSize, ceiling).range;
    if (chunk.empty()) return {};
    guard.lock();
    chunks_.emplace(chunk.begin, Chunk{chunk});
    piece = {chunk.begin, chunk.begin + bytes};
    free_.Add({piece.end, UsablePart(chunk).end});
  }
  ++ChunkOf(piece).pieces;
  return piece;
}

void PinnedChunks::Release(Range piece) {
  arena_.Poison(piece);
  std::unique_lock guard(lock_);
  free_.Add(piece);
  Chunk& chunk = ChunkOf(piece);
  if (--chunk.pieces != 0) return;
  const Range range = chunk.range;
  free_.Remove(UsablePart(range));
  chunks_.erase(range.begin);
  guard.unlock();
  arena_.Release(range);
}

}  // namespace kelpie::gc

#include "plans/htm/ages.h"

#include <bit>

namespace kelpie::plans::htm {
namespace {

size_t MostPieces(const gc::Arena& arena) {
  return arena.most_regions() + (arena.max_bytes() + gc::Allocator::kOverdraft) / gc::kSmallestHole;
}

}  // namespace

Ages::Ages(gc::Heap& heap)
    : table_(heap.arena().addresses(), std::countr_zero(gc::kLineSize)),
      lists_{List(MostPieces(heap.arena())), List(MostPieces(heap.arena()))} {}

void Ages::AddYoung(Range lines, uint8_t colour) {
  Set(lines, colour);
  List& list = ListOf(colour);
  gc::At<Range>(list.ranges.begin())[list.count++] = lines;
  list.bytes += lines.size();
}

std::span<const Range> Ages::Of(uint8_t colour) const {
  return {gc::At<Range>(ListOf(colour).ranges.begin()), ListOf(colour).count.load()};
}

std::span<const Range> Ages::TakeAll(uint8_t colour) {
  const std::span<const Range> all = Of(colour);
  ListOf(colour).bytes.store(0);
  ListOf(colour).count.store(0);
  return all;
}

}  // namespace kelpie::plans::htm

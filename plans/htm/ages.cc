#include "plans/htm/ages.h"

namespace kelpie::plans::htm {
namespace {

size_t MostPieces(const gc::Arena& arena) {
  return arena.most_regions() +
         (arena.max_bytes() + gc::Allocator::kOverdraft) / gc::kMaxSmallObject;
}

}  // namespace

Ages::Ages(gc::Heap& heap)
    : arena_(heap.arena()),
      table_(arena_.addresses(), gc::RegionTable::kLargeObjectShift),
      lists_{List(MostPieces(arena_)), List(MostPieces(arena_))} {
  if (heap.protocol().enabled()) table_.Pretouch();
}

void Ages::Set(Address start, uint8_t age) {
  arena_.InRegions(start) ? table_.Set(arena_.RegionOf(start), age) : table_.Set(start, age);
}

void Ages::AddYoung(Range memory, uint8_t colour) {
  Set(memory.begin, colour);
  List& list = ListOf(colour);
  gc::At<Address>(list.starts.begin())[list.count++] = memory.begin;
  list.bytes += memory.size();
}

std::span<const Address> Ages::TakeAll(uint8_t colour) {
  List& list = ListOf(colour);
  list.bytes.store(0);
  return {gc::At<Address>(list.starts.begin()), list.count.exchange(0)};
}

}  // namespace kelpie::plans::htm

#include "gc/htm/emulator/cache.h"

#include <algorithm>
#include <span>
#include <utility>

namespace kelpie::gc::htm {

Cache::Cache(CacheGeometry geometry, bool true_lru)
    : ways_(geometry.ways),
      sets_(geometry.bytes / kCacheLine / ways_),
      true_lru_(true_lru),
      tags_(sets_ * ways_),
      last_uses_(true_lru ? tags_.size() : 0),
      trees_(true_lru ? 0 : sets_) {}

uint64_t Cache::Access(uint64_t line, uint64_t tag) {
  const size_t set = line % sets_;
  const std::span<uint64_t> tags = std::span(tags_).subspan(set * ways_, ways_);
  size_t way = std::ranges::find(tags, tag) - tags.begin();
  uint64_t evicted = 0;
  if (way == ways_) {
    // An empty way is filled before any line is evicted.
    way = std::ranges::find(tags, 0) - tags.begin();
    if (way == ways_) way = Victim(set);
    evicted = std::exchange(tags[way], tag);
  }
  Touch(set, way);
  return evicted;
}

void Cache::Invalidate(uint64_t line, uint64_t tag) {
  std::ranges::replace(std::span(tags_).subspan(line % sets_ * ways_, ways_), tag, uint64_t{0});
}

size_t Cache::Victim(size_t set) const {
  if (true_lru_) {
    const std::span<const uint64_t> uses = std::span(last_uses_).subspan(set * ways_, ways_);
    return std::ranges::min_element(uses) - uses.begin();
  }
  size_t node = 1;
  while (node < ways_) node = 2 * node + (trees_[set] >> node & 1);
  return node - ways_;
}

void Cache::Touch(size_t set, size_t way) {
  if (true_lru_) {
    last_uses_[set * ways_ + way] = ++clock_;
    return;
  }
  for (size_t node = ways_ + way; node > 1; node /= 2) {
    const uint64_t parent = uint64_t{1} << (node / 2);
    trees_[set] = node % 2 == 0 ? trees_[set] | parent : trees_[set] & ~parent;
  }
}

}  // namespace kelpie::gc::htm

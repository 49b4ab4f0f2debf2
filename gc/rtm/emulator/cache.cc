#include "gc/rtm/emulator/cache.h"

#include <algorithm>
#include <span>
#include <utility>

namespace kelpie::gc {
namespace {

constexpr uint64_t kOldest = 3;

}  // namespace

Cache::Cache(CacheGeometry geometry, Policy policy)
    : ways_(geometry.ways),
      sets_(geometry.bytes / kCacheLine / ways_),
      policy_(policy),
      tags_(sets_ * ways_),
      ranks_(policy == Policy::kTree ? 0 : tags_.size(), policy == Policy::kQuadAge ? kOldest : 0),
      trees_(policy == Policy::kTree ? sets_ : 0) {}

void Cache::Fill(std::mt19937_64& random) {
  std::ranges::fill(tags_, kOtherData);
  for (uint64_t& age : ranks_) age = random() % (kOldest + 1);
  for (size_t set = 0; set < sets_; ++set) Age(set);
}

Cache::Result Cache::Access(uint64_t line, uint64_t tag) {
  const size_t set = line % sets_;
  const std::span<uint64_t> tags = std::span(tags_).subspan(set * ways_, ways_);
  size_t way = std::ranges::find(tags, tag) - tags.begin();
  Result result = {.hit = way != ways_, .evicted = 0};
  if (!result.hit) {
    // An empty way is filled before any line is evicted.
    way = std::ranges::find(tags, 0) - tags.begin();
    if (way == ways_) way = Victim(set);
    result.evicted = std::exchange(tags[way], tag);
  }
  Touch(set, way, result.hit);
  return result;
}

void Cache::Invalidate(uint64_t line, uint64_t tag) {
  for (size_t at = line % sets_ * ways_, end = at + ways_; at < end; ++at) {
    if (tags_[at] != tag) continue;
    tags_[at] = 0;
    if (policy_ == Policy::kQuadAge) ranks_[at] = kOldest;
  }
}

size_t Cache::Victim(size_t set) const {
  if (policy_ != Policy::kTree) {
    const std::span<const uint64_t> ranks = std::span(ranks_).subspan(set * ways_, ways_);
    const auto victim =
        policy_ == Policy::kLru ? std::ranges::min_element(ranks) : std::ranges::max_element(ranks);
    return victim - ranks.begin();
  }
  size_t node = 1;
  while (node < ways_) node = 2 * node + (trees_[set] >> node & 1);
  return node - ways_;
}

void Cache::Touch(size_t set, size_t way, bool hit) {
  if (policy_ == Policy::kLru) {
    ranks_[set * ways_ + way] = ++clock_;
  } else if (policy_ == Policy::kQuadAge) {
    uint64_t& age = ranks_[set * ways_ + way];
    age = hit && age <= 1 ? 0 : 1;
    Age(set);
  } else {
    for (size_t node = ways_ + way; node > 1; node /= 2) {
      const uint64_t parent = uint64_t{1} << (node / 2);
      trees_[set] = node % 2 == 0 ? trees_[set] | parent : trees_[set] & ~parent;
    }
  }
}

void Cache::Age(size_t set) {
  const std::span<uint64_t> ages = std::span(ranks_).subspan(set * ways_, ways_);
  if (const uint64_t step = kOldest - std::ranges::max(ages)) {
    for (uint64_t& age : ages) age += step;
  }
}

}  // namespace kelpie::gc

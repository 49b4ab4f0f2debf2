#include "gc/space/immortal_space.h"

#include <algorithm>
#include <cstring>
#include <mutex>

namespace kelpie::gc {

Address ImmortalSpace::Allocate(size_t bytes, size_t ceiling) {
  const std::scoped_lock guard(lock_);
  Range source = free_;
  if (bytes > source.size()) {
    const Arena::Pages chunk = arena().TakeRun(std::max(bytes, kRegionSize), ceiling);
    source = chunk.range;
    if (source.empty()) return 0;
    if (!chunk.zeroed) std::memset(At<void>(source.begin), 0, source.size());
    arena().marks().MarkAll(source);
    chunk_begin_by_end_.emplace(source.end, source.begin);
  }
  // No object begins near the chunk's end, where it would share a RegionTable's byte with a large
  // one.
  const Address last = source.end & ~(kMaxSmallObject - 1);
  const Range rest = {source.begin + bytes, std::max(source.begin + bytes, last)};
  if (source.begin == free_.begin || rest.size() > free_.size()) free_ = rest;
  const Address entry = objects_.begin() + count_.load() * sizeof(Ref);
  objects_.Commit({entry, entry + sizeof(Ref)});
  *At<Ref>(entry) = Ref(source.begin);
  ++count_;
  return source.begin;
}

bool ImmortalSpace::Contains(Address address) const {
  const std::scoped_lock guard(lock_);
  const auto chunk = chunk_begin_by_end_.upper_bound(address);
  return chunk != chunk_begin_by_end_.end() && chunk->second <= address;
}

}  // namespace kelpie::gc

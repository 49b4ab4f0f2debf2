#include "plans/collie/referrers.h"

#include <algorithm>

namespace kelpie::plans::collie {

bool Referrers::HasPinnedObject(const gc::Region& region) const {
  bool found = false;
  pinned_.ForEachMarked(region.range(),
                        [&](gc::Ref object) { found |= arena_.marks().IsMarked(object); });
  return found;
}

void Referrers::Record(gc::Slot slot, gc::Ref object) {
  if (!arena_.InRegions(object.address())) return;
  const size_t index = arena_.IndexOf(object.address());
  if (index >= sets_.size()) sets_.resize(index + 1);
  if (!sets_[index]) sets_[index] = std::make_unique<Sets>();
  uint8_t& size = sets_[index]->sizes[WordOf(object)];
  if (size == cap_) return Pin(object);
  ++size;
  sets_[index]->entries.push_back({WordOf(object), arena_.Canonical(slot.address())});
}

void Referrers::KeepOnly(std::span<gc::Region* const> regions) {
  std::vector<std::unique_ptr<Sets>> kept(sets_.size());
  for (const gc::Region* region : regions) {
    const size_t index = arena_.IndexOf(region->begin);
    if (index >= kept.size() || !sets_[index]) continue;
    kept[index] = std::move(sets_[index]);
    std::ranges::sort(kept[index]->entries, {}, [](Entry entry) -> uint64_t { return entry.word; });
  }
  sets_ = std::move(kept);
}

// The entry of an overwritten slot does not follow it when it moves, and so may be left dangling.
void Referrers::Prune(const gc::Region& region, gc::Address stale_view) {
  const size_t index = arena_.IndexOf(region.begin);
  if (index >= sets_.size() || !sets_[index]) return;
  std::erase_if(sets_[index]->entries, [&](Entry entry) {
    if (entry.slot == 0 || (!entry.rehomed && freed_[entry.slot] != 0)) return true;
    return gc::Slot(entry.slot).Load().address() !=
           (region.begin | stale_view) + entry.word * gc::kWordSize;
  });
}

std::span<Referrers::Entry> Referrers::Of(gc::Ref object) {
  // Null, and addresses outside the regions, give an index out of range.
  const size_t index = arena_.IndexOf(object.address());
  if (index >= sets_.size() || !sets_[index]) return {};
  return std::ranges::equal_range(sets_[index]->entries, WordOf(object), {},
                                  [](Entry entry) -> uint64_t { return entry.word; });
}

void Referrers::Forget(const gc::Region& region) {
  if (const size_t index = arena_.IndexOf(region.begin); index < sets_.size()) sets_[index].reset();
}

void Referrers::Clear() {
  sets_.clear();
  for (const gc::Region& region : arena_.regions()) {
    pinned_.Clear(region.range());
    freed_.Set(region.begin, 0);
  }
}

}  // namespace kelpie::plans::collie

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
    if (const size_t index = arena_.IndexOf(region->begin); index < kept.size())
      kept[index] = std::move(sets_[index]);
  }
  sets_ = std::move(kept);
}

// An overwritten slot would not follow its object when that moves, and so would be left dangling.
void Referrers::Prune(const gc::Region& region, gc::Address stale_view) {
  const size_t index = arena_.IndexOf(region.begin);
  if (index >= sets_.size() || !sets_[index]) return;
  std::vector<Entry>& entries = sets_[index]->entries;
  std::erase_if(entries, [&](Entry entry) {
    return gc::Slot(entry.slot).Load().address() !=
           (region.begin | stale_view) + entry.word * gc::kWordSize;
  });
  std::ranges::sort(entries, {}, [](Entry entry) -> uint64_t { return entry.word; });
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
  for (const gc::Region& region : arena_.regions()) pinned_.Clear(region.range());
}

}  // namespace kelpie::plans::collie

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
  if (sets_[index]->given_up || IsPinned(object)) return Pin(object);
  std::vector<Entry>& entries = sets_[index]->entries;
  capacity_ -= entries.capacity();
  entries.push_back({WordOf(object), arena_.Canonical(slot.address())});
  capacity_ += entries.capacity();
  if (capacity_ * sizeof(Entry) > arena_.max_bytes() / kShare) GiveUpTheLargest();
}

// Enough of them that it will not be needed again soon.
void Referrers::GiveUpTheLargest() {
  std::vector<size_t> indexes;
  for (size_t index = 0; index < sets_.size(); ++index) {
    if (sets_[index]) indexes.push_back(index);
  }
  std::ranges::stable_sort(indexes, {}, [this](size_t i) { return sets_[i]->entries.size(); });
  for (const size_t goal = capacity_ - capacity_ / 4; capacity_ > goal; indexes.pop_back()) {
    Sets& sets = *sets_[indexes.back()];
    for (const Entry entry : sets.entries) Pin(ObjectOf(indexes.back(), entry));
    capacity_ -= sets.entries.capacity();
    sets = {.entries = {}, .given_up = true};
  }
}

void Referrers::KeepOnly(std::span<gc::Region* const> regions) {
  std::vector<std::unique_ptr<Sets>> kept(sets_.size());
  for (const gc::Region* region : regions) {
    const size_t index = arena_.IndexOf(region->begin);
    if (index >= kept.size() || !sets_[index]) continue;
    kept[index] = std::move(sets_[index]);
    std::vector<Entry>& entries = kept[index]->entries;
    std::ranges::sort(entries, {}, [](Entry entry) -> uint64_t { return entry.word; });
    for (size_t i = cap_; i < entries.size(); ++i) {
      if (entries[i].word == entries[i - cap_].word) Pin(ObjectOf(index, entries[i]));
    }
    std::erase_if(entries, [&](Entry entry) { return IsPinned(ObjectOf(index, entry)); });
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
  capacity_ = 0;
  for (const gc::Region& region : arena_.regions()) {
    pinned_.Clear(region.range());
    freed_.Set(region.begin, 0);
  }
}

}  // namespace kelpie::plans::collie

#include "gc/space/large_space.h"

#include <mutex>

namespace kelpie::gc {

void LargeSpace::Adopt(Range pages) {
  const Arena::Era era = arena().current_era();
  if (era.born_marked != 0) arena().marks().Mark<true>(Ref(pages.begin));
  const std::scoped_lock guard(lock_);
  entries_.emplace(pages.begin, Entry{pages, era.number});
}

std::vector<LargeSpace::Entry> LargeSpace::Entries() const {
  const std::scoped_lock guard(lock_);
  std::vector<Entry> entries;
  entries.reserve(entries_.size());
  for (const auto& [address, entry] : entries_) entries.push_back(entry);
  return entries;
}

std::vector<Ref> LargeSpace::MarkedObjects(uint64_t era) const {
  std::vector<Ref> objects;
  for (const Entry& entry : Entries()) {
    const Ref object(entry.pages.begin);
    if (entry.era < era && arena().marks().IsMarked(object)) objects.push_back(object);
  }
  return objects;
}

bool LargeSpace::Contains(Address address) const {
  const std::scoped_lock guard(lock_);
  return entries_.contains(address);
}

void LargeSpace::Free(Ref object) {
  std::unique_lock guard(lock_);
  const auto entry = entries_.extract(object.address());
  guard.unlock();
  arena().Release(entry.mapped().pages);
}

void LargeSpace::ClearMark(Ref object) {
  arena().marks().Clear({object.address(), object.address() + MarkBitmap::kGranule});
}

void LargeSpace::Sweep(uint64_t era) {
  for (const Entry& entry : Entries()) {
    const Ref object(entry.pages.begin);
    if (entry.era < era && !arena().marks().IsMarked(object)) Free(object);
  }
}

void LargeSpace::ClearMarks() {
  for (const Entry& entry : Entries()) ClearMark(Ref(entry.pages.begin));
}

}  // namespace kelpie::gc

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

void LargeSpace::Sweep(uint64_t era) {
  for (const Entry& entry : Entries()) {
    if (entry.era >= era || arena().marks().IsMarked(Ref(entry.pages.begin))) continue;
    {
      const std::scoped_lock guard(lock_);
      entries_.erase(entry.pages.begin);
    }
    arena().Release(entry.pages);
  }
}

void LargeSpace::ClearMarks() {
  for (const Entry& entry : Entries()) {
    arena().marks().Clear({entry.pages.begin, entry.pages.begin + MarkBitmap::kGranule});
  }
}

}  // namespace kelpie::gc

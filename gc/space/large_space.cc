#include "gc/space/large_space.h"

#include <mutex>

namespace kelpie::gc {

void LargeSpace::Adopt(Range pages) {
  const Arena::Era era = arena().current_era();
  if (era.born_marked != 0) arena().marks().Mark<true>(Ref(pages.begin));
  const std::scoped_lock guard(lock_);
  entries_.emplace(pages.begin, Entry{pages, era.number});
}

// A few at a time, so as not to keep an allocating thread from the lock.
std::vector<LargeSpace::Entry> LargeSpace::Entries() const {
  constexpr size_t kAtATime = 64;
  std::vector<Entry> entries;
  for (Address after = 0;; after = entries.back().pages.begin) {
    if (entries.capacity() < entries.size() + kAtATime)
      entries.reserve(2 * entries.size() + kAtATime);
    const std::scoped_lock guard(lock_);
    auto next = entries_.upper_bound(after);
    for (size_t count = 0; count < kAtATime; ++count, ++next) {
      if (next == entries_.end()) return entries;
      entries.push_back(next->second);
    }
  }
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
  const Range memory = entry.mapped().pages;
  memory.size() > kMaxSmallObject ? arena().Release(memory) : pinned_.Release(memory);
}

void LargeSpace::ClearMark(Ref object) { arena().marks().Unmark(object); }

void LargeSpace::Sweep(uint64_t era) {
  for (const Entry& entry : Entries()) {
    const Ref object(entry.pages.begin);
    if (entry.era < era && !arena().marks().IsMarked(object)) Free(object);
  }
}

void LargeSpace::ClearMarks() {
  for (const Entry& entry : Entries())
    arena().marks().Clear({entry.pages.begin, entry.pages.begin + MarkBitmap::kGranule});
}

}  // namespace kelpie::gc

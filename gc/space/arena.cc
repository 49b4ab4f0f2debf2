#include "gc/space/arena.h"

#include <cstring>
#include <mutex>
#include <new>

#include "gc/base/check.h"
#include "gc/space/space.h"

namespace kelpie::gc {

Arena::Arena(size_t max_bytes, bool poison, bool mirrored, ArenaLayout layout)
    : max_bytes_(max_bytes),
      poison_(poison),
      layout_(layout),
      memory_(layout.regions_bytes + layout.pages_bytes,
              mirrored ? Reservation::Kind::kMirrored : Reservation::Kind::kHeap, layout.at),
      regions_range_{memory_.begin(), memory_.begin() + layout.regions_bytes},
      table_(most_regions() * sizeof(Region)),
      regions_(At<Region>(table_.begin())),
      marks_(memory_.range(), mirror_bit()),
      owners_(addresses()),
      limit_(max_bytes) {
  blank_pages_.Add({regions_range_.end, memory_.end()});
  if (layout.is_narrow()) narrowing = {addresses().begin, addresses().size(), layout.shift};
}

Arena::~Arena() {
  if (layout_.is_narrow()) narrowing = {};
}

bool Arena::Admit(size_t bytes, size_t ceiling) {
  if (bytes > ceiling || used() > ceiling - bytes) return false;
  RaiseTo(peak_, used_ += bytes);
  return true;
}

Region* Arena::TakeRegion(Space& owner, size_t ceiling) {
  Region* region = nullptr;
  bool blank = false;
  {
    const std::scoped_lock guard(lock_);
    // The ends that are set aside take addresses, of which the last are for the collector.
    const size_t taken = regions_made_.load() - kept_regions_.size() - blank_regions_.size();
    const bool crowded = ceiling != kNoCeiling && taken >= most_regions() - most_regions() / 32;
    if (crowded || !Admit(kRegionSize, ceiling)) return nullptr;
    blank = kept_regions_.empty();
    std::deque<Region*>& pool = blank ? blank_regions_ : kept_regions_;
    if (!pool.empty()) {
      region = pool.back();
      pool.pop_back();
    } else {
      const size_t index = regions_made_.load();
      Check(index < most_regions(), "a collector copied far over the limit");
      region = new (&regions_[index]) Region{.begin = regions_range_.begin + index * kRegionSize};
      regions_made_.store(index + 1);
    }
  }
  if (blank) Trim(kRegionSize);
  if (blank) memory_.Commit(region->range());
  const Era era = current_era();
  if (era.born_marked != 0) marks_.MarkAll(region->range());
  region->top = region->range().end;
  region->era.store(era.number);
  owners_.Set(region->begin, 1 << owner.index());
  region->owner.store(&owner);
  return region;
}

void Arena::Release(Region& region) {
  region.owner.store(nullptr);
  owners_.Set(region.begin, 0);
  ClearMarks(region);
  Poison(region.range());
  const std::scoped_lock guard(lock_);
  kept_regions_.push_back(&region);
  used_ -= kRegionSize - std::exchange(region.set_aside, 0);
}

void Arena::SetAside(Region& region, Address top) {
  const Range tail = {top, region.range().end};
  const size_t bytes = tail.size() >= kPageSize ? tail.size() : 0;
  if (bytes > region.set_aside) memory_.Discard({AlignUp(top, kPageSize), tail.end});
  used_ -= bytes - std::exchange(region.set_aside, static_cast<uint32_t>(bytes));
}

Arena::Pages Arena::TakeRun(size_t bytes, size_t ceiling) {
  bytes = AlignUp(bytes, MarkBitmap::kGranule);
  std::unique_lock guard(lock_);
  if (!Admit(bytes, ceiling)) return {};
  if (const Range kept = kept_pages_.Take(bytes); !kept.empty()) return {kept, false};
  guard.unlock();
  Trim(bytes);
  guard.lock();
  Range blank = blank_pages_.Take(bytes);
  // There may be room once free runs of the two kinds have been joined.
  for (; blank.empty() && kept_pages_.bytes() != 0; blank = blank_pages_.Take(bytes)) {
    const Range kept = kept_pages_.TakeLargest();
    guard.unlock();
    Blank(kept);
    guard.lock();
    blank_pages_.Add(kept);
  }
  guard.unlock();
  if (!blank.empty() && !memory_.TryCommit(blank)) {
    guard.lock();
    blank_pages_.Add(std::exchange(blank, {}));
  }
  if (blank.empty()) used_ -= bytes;
  return {blank, true};
}

void Arena::Release(Range pages) {
  Poison(pages);
  const std::scoped_lock guard(lock_);
  kept_pages_.Add(pages);
  used_ -= pages.size();
}

void Arena::Trim(size_t most) {
  std::unique_lock guard(lock_);
  for (size_t given = 0; given < most;) {
    if (kept_bytes() == 0 || used() + kept_bytes() <= limit()) return;
    const size_t wanted = std::min(most - given, used() + kept_bytes() - limit());
    // Pages first, and then the regions that have been free the longest.
    Region* region = kept_pages_.bytes() == 0 ? kept_regions_.front() : nullptr;
    if (region != nullptr) kept_regions_.pop_front();
    const Range range = region != nullptr ? region->range() : kept_pages_.TakeLargest(wanted);
    guard.unlock();
    Blank(range);
    guard.lock();
    region != nullptr ? blank_regions_.push_back(region) : blank_pages_.Add(range);
    given += range.size();
  }
}

size_t Arena::resident() {
  const std::scoped_lock guard(lock_);
  return used() + kept_bytes();
}

void Arena::Blank(Range run) const {
  const Address first = std::min(AlignUp(run.begin, kPageSize), run.end);
  const Address last = std::max(run.end & ~(kPageSize - 1), first);
  std::memset(At<void>(run.begin), 0, first - run.begin);
  memory_.Discard({first, last});
  std::memset(At<void>(last), 0, run.end - last);
}

void Arena::Pretouch(size_t bytes) {
  const Range range = {regions_range_.begin, regions_range_.begin + AlignUp(bytes, kRegionSize)};
  memory_.Commit(range);
  Reservation::Touch(range);
  marks_.Clear(range);
  // They are resident now, and so must give way if large objects need the room.
  const size_t count = range.size() / kRegionSize;
  for (size_t index = count; index-- > 0;) {
    kept_regions_.push_back(new (&regions_[index])
                                Region{.begin = range.begin + index * kRegionSize});
  }
  regions_made_.store(count);
}

void Arena::Poison(Range range) const {
  if (poison_) std::memset(At<void>(range.begin), static_cast<uint8_t>(kPoison), range.size());
}

std::vector<Region*> Arena::RegionsOf(const Space& owner) const {
  std::vector<Region*> owned;
  for (Region& region : regions()) {
    if (region.owner.load() == &owner) owned.push_back(&region);
  }
  return owned;
}

}  // namespace kelpie::gc

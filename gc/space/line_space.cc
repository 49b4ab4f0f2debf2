#include "gc/space/line_space.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace kelpie::gc {

LineSpace::LineSpace(Arena& arena, std::string name)
    : BufferedSpace(arena, std::move(name)),
      lines_(arena.addresses(), kLineSize),
      flags_(arena.addresses(), kRegionSize),
      free_lines_(arena.addresses(), kRegionSize) {}

Range LineSpace::TakeBuffer(size_t bytes, size_t ceiling) {
  std::unique_lock guard(lock_);
  if (!returned_.empty() && returned_.back().size() >= bytes) {
    const Range again = returned_.back();
    returned_.pop_back();
    return again;
  }
  // Copying can take the arena over the ceiling, and leave holes. If the program could fill those,
  // each collection of a full heap would let in a little more, and the heap would outgrow its size.
  const bool has_room = arena().occupied() <= ceiling;
  const Range hole = has_room ? NextHole() : Range{};
  if (hole.size() >= bytes) return Claim(hole);

  // To skip holes for the sake of one object would waste them, so that object goes elsewhere.
  if (overflow_.size() < bytes) {
    guard.unlock();
    const Range region = TakeWholeRegion(ceiling);
    guard.lock();
    if (!region.empty()) overflow_ = region;
  }
  if (overflow_.size() >= bytes) {
    const size_t size = hole.empty() ? overflow_.size() : AlignUp(bytes, kLineSize);
    overflow_.begin += size;
    return {overflow_.begin - size, overflow_.begin};
  }
  for (Range next = NextHole(); has_room && !next.empty(); next = NextHole()) {
    if (Claim(next).size() >= bytes) return next;
    returned_.push_back(next);
  }
  return {};
}

void LineSpace::ReturnBuffer(Range unused) {
  if (unused.size() < kLineSize) return;
  const std::scoped_lock guard(lock_);
  returned_.push_back(unused);
}

Range LineSpace::NextHole() {
  for (;;) {
    while (!rest_.empty() && lines_.Load(rest_.begin) != kFree) rest_.begin += kLineSize;
    if (!rest_.empty() || recyclable_.empty()) break;
    Touch(*recyclable_.back());
    rest_ = recyclable_.back()->range();
    recyclable_.pop_back();
  }
  Range hole = {rest_.begin, rest_.begin};
  while (hole.end < rest_.end && lines_.Load(hole.end) == kFree) hole.end += kLineSize;
  return hole;
}

Range LineSpace::Claim(Range hole) {
  lines_.Fill(hole, kNew);
  rest_.begin = hole.end;
  ReportHoles(hole_bytes() - hole.size());
  return hole;
}

void LineSpace::Touch(Region& region) {
  const auto touch = [](uint64_t flags) { return flags | kTouched; };
  if ((flags_.Update(region.begin, touch) & kTouched) == 0) touched_.push_back(&region);
}

Range LineSpace::TakeWholeRegion(size_t ceiling) {
  Region* region = TakeRegion(ceiling);
  if (region == nullptr) return {};
  lines_.Fill(region->range(), kNew);
  const std::scoped_lock guard(lock_);
  Touch(*region);
  return region->range();
}

void LineSpace::NoteUnfilled() {
  unfilled_bytes_ = hole_bytes();
  for (const Range unused : returned_) unfilled_bytes_ += unused.size();
}

void LineSpace::ForgetHoles() {
  returned_.clear();
  rest_ = overflow_ = {};
  ReportHoles(0);
}

void LineSpace::BeginWholeTrace(size_t room, bool eagerly) {
  arena().contracts().RequirePause("LineSpace::BeginWholeTrace()");
  tracing_whole_ = true;
  // Which lines are free is about to be forgotten, so copies go to fresh regions.
  NoteUnfilled();
  ForgetHoles();
  recyclable_.clear();
  constexpr size_t kOverdraftShare = 16;
  overdraft_ = eagerly ? arena().max_bytes() / kOverdraftShare : 0;
  room = std::max(room, overdraft_);

  // Nothing has been marked yet in a new region, so it may be full.
  const auto live = [](const Region* region) {
    return region->live_bytes.load() != 0 ? region->live_bytes.load() : kRegionSize;
  };
  std::vector<Region*> all = regions();
  std::ranges::stable_sort(all, {}, live);
  for (Region* region : all) {
    Touch(*region);
    lines_.Fill(region->range(), kTaken);
    if (live(region) > room || (!eagerly && live(region) > kRegionSize / 2)) continue;
    room -= live(region);
    flags_.Store(region->begin, kTouched | kChosen);
  }
}

size_t LineSpace::CopyCeiling() const {
  constexpr size_t kYoungShare = 16;
  constexpr size_t kFewestRegions = 4;
  if (tracing_whole_) return arena().max_bytes() + overdraft_;
  const size_t regions = kFewestRegions + touched_.size() / kYoungShare;
  return std::min(arena().max_bytes(), arena().used() + regions * kRegionSize);
}

void LineSpace::Drop(Ref object) {
  arena().marks().Unmark(object);
  if (!Contains(object.address())) return;
  lines_.Fill(LaterLinesOf(object), kTaken);
  Region& region = arena().RegionOf(object.address());
  region.live_bytes -= object.size();
  if ((flags_.Load(region.begin) & kTouched) != 0) return;
  const std::scoped_lock guard(lock_);
  Touch(region);
}

void LineSpace::BeginCompaction(const std::vector<Region*>& leaving) {
  arena().contracts().RequirePause("LineSpace::BeginCompaction()");
  ForgetHoles();
  // The next sweep lists the holes of the others again. It must not meet a region that has gone.
  for (const Region* region : leaving) lines_.Fill(region->range(), kTaken);
  for (const Region* region : leaving) flags_.Store(region->begin, kTouched);
  for (Region* region : std::exchange(recyclable_, {})) Touch(*region);
  for (const Region* region : leaving) flags_.Store(region->begin, 0);
}

void LineSpace::Adopt(Ref copy) {
  arena().marks().Mark<true>(copy);
  arena().RegionOf(copy.address()).live_bytes += copy.size();
  Keep(copy);
}

// Only an end that some objects would not fit in, and only its whole pages.
void LineSpace::SetAsideEnds() {
  for (size_t index = 0;; ++index) {
    const std::scoped_lock guard(lock_);
    if (index >= recyclable_.size()) return;
    Region& region = *recyclable_[index];
    Address free = region.top;
    while (free > region.begin && lines_.Load(free - kLineSize) == kFree) free -= kLineSize;
    const Range end = {AlignUp(free, kPageSize), region.top};
    if (end.empty() || region.range().end - free >= kMaxSmallObject) continue;
    lines_.Fill(end, kTaken);
    free_lines_.Update(region.begin, [&](uint64_t n) { return n - end.size() / kLineSize; });
    ReportHoles(hole_bytes() - end.size());
    arena().SetAside(region, region.top = end.begin);
  }
}

void LineSpace::Sweep(uint64_t era) {
  Workers alone(1);
  SweepInParallel(era, alone);
}

void LineSpace::SweepInParallel(uint64_t /*era*/, Workers& workers) {
  arena().contracts().RequirePause("LineSpace::Sweep()");
  if (!std::exchange(tracing_whole_, false)) NoteUnfilled();
  ForgetHoles();
  std::erase_if(recyclable_, [&](const Region* region) { return flags_.Load(region->begin) != 0; });
  workers.ForEachOf(touched_, [this](const Region* region) { SweepRegion(*region); });
  for (Region* region : touched_) {
    flags_.Store(region->begin, 0);
    if (region->live_bytes.load() == 0) {
      Release(*region);
    } else if (free_lines_.Load(region->begin) != 0) {
      recyclable_.push_back(region);
    }
  }
  touched_.clear();
  size_t free_lines = 0;
  for (const Region* region : recyclable_) free_lines += free_lines_.Load(region->begin);
  ReportHoles(free_lines * kLineSize);
}

void LineSpace::SweepRegion(const Region& region) {
  if (region.live_bytes.load() == 0) return lines_.Fill(region.range(), kTaken);
  constexpr size_t kWordsInALine = kLineSize / kWordSize;
  static_assert(kWordsInALine < 64);
  size_t free_lines = 0;
  for (Address line = region.begin; line < region.top; line += kLineSize) {
    const uint64_t was = lines_.Load(line);
    if (was == kReachedInto) continue;
    const uint64_t marks = arena().marks().BitsAt(line) >> (line / kWordSize % 64);
    const bool is_free = marks % (uint64_t{1} << kWordsInALine) == 0;
    lines_.Store(line, is_free ? kFree : kTaken);
    if (is_free && was != kFree) arena().Poison({line, line + kLineSize});
    free_lines += is_free ? 1 : 0;
  }
  free_lines_.Store(region.begin, free_lines);
}

}  // namespace kelpie::gc

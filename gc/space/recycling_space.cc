#include "gc/space/recycling_space.h"

#include <algorithm>
#include <bit>
#include <mutex>

namespace kelpie::gc {

// Only the last object before a hole is read, for its size.
Holes Holes::In(Range lines, const Arena& arena, const RegionTable& ages, uint8_t age) {
  const Region& region = arena.RegionOf(lines.begin);
  if (region.set_aside != 0) lines.end = std::min(lines.end, region.top & ~(kLineSize - 1));
  Holes holes;
  Ref last;
  Address free = lines.begin;
  const auto end_at = [&](Address end) {
    if (end >= free + kSmallestHole && last)
      free = std::max(free, AlignUp(last.address() + last.size(), kLineSize));
    if (end < free + kSmallestHole) return;
    holes.ranges.push_back({free, end});
    holes.bytes += end - free;
  };
  for (Address line = lines.begin; line < lines.end; line += kLineSize) {
    const uint64_t marks = arena.marks().BitsAt(line);
    if (marks == 0 && ages[line] == age) continue;
    end_at(line);
    free = line + kLineSize;
    last = marks != 0 ? Ref(line + (std::bit_width(marks) - 1) * kWordSize) : Ref();
  }
  end_at(lines.end);
  return holes;
}

// Holes go first, which leaves whole regions for large objects and for copies.
Range RecyclingSpace::TakeBuffer(size_t bytes, size_t ceiling) {
  const Range hole = hole_bytes() != 0 ? TakeHole(bytes) : Range{};
  return hole.empty() ? MovingSpace::TakeBuffer(bytes, ceiling) : hole;
}

Range RecyclingSpace::TakeHole(size_t bytes) {
  const std::scoped_lock guard(lock_);
  for (std::vector<Range>& holes : std::span(holes_).subspan(std::bit_width(bytes) - 1)) {
    if (holes.empty() || holes.back().size() < bytes) continue;
    const Range hole = holes.back();
    holes.pop_back();
    ReportHoles(hole_bytes() - hole.size());
    // The allocator is about to zero this one, and the next is as cold.
    for (size_t at = 0; !holes.empty() && at < kSmallestHole; at += kCacheLine)
      __builtin_prefetch(At<void>(holes.back().begin + at));
    return hole;
  }
  return {};
}

void RecyclingSpace::ReturnBuffer(Range unused) {
  if (unused.end % kRegionSize == 0) MovingSpace::ReturnBuffer(unused);
}

void RecyclingSpace::Recycle(std::span<const Range> holes) {
  if (holes.empty()) return;
  Region& region = arena().RegionOf(holes[0].begin);
  if (holes.back().end > std::atomic_ref(region.top).load())
    std::atomic_ref(region.top).store(holes.back().end);
  for (const Range hole : holes) arena().Poison(hole);
  const std::scoped_lock guard(lock_);
  size_t bytes = hole_bytes();
  for (const Range hole : holes) {
    holes_[std::bit_width(hole.size()) - 1].push_back(hole);
    bytes += hole.size();
  }
  ReportHoles(bytes);
}

void RecyclingSpace::ForgetHoles() {
  const std::scoped_lock guard(lock_);
  for (std::vector<Range>& holes : holes_) holes.clear();
  ReportHoles(0);
}

}  // namespace kelpie::gc

#include "gc/heap/sizing.h"

#include <malloc.h>

#include <algorithm>

#include "gc/heap/plan.h"
#include "gc/heap/services.h"

namespace kelpie::gc {
namespace {

// Between its bounds, the heap is kept this many times the size of what it must hold.
constexpr size_t kGrowthFactor = 4;
constexpr size_t kMostPatience = 1 << 16;

// Fuller than this, the unused ends of regions are worth their system calls.
constexpr size_t kTightPercent = 75;

}  // namespace

void Sizing::NoteUse() {
  const Arena& arena = heap_.arena();
  peak_ = std::max(peak_, arena.used() + heap_.plan().Reserve());
  unfilled_ = heap_.plan().SpaceFor(Placement::kOrdinary)->hole_bytes();
}

// Holes are of no use if they are not where ordinary objects go, or if the heap has filled without
// them. To count those as room would bring the next collection at once.
size_t Sizing::UselessHoles(const Collection& collection) const {
  const Arena& arena = heap_.arena();
  const size_t holes = arena.used() - std::min(arena.used(), arena.occupied());
  const size_t ordinary = heap_.plan().SpaceFor(Placement::kOrdinary)->hole_bytes();
  const size_t unfilled = collection.cause() == Cause::kHeapFull ? unfilled_ : 0;
  return holes - std::min(holes, ordinary - std::min(ordinary, unfilled));
}

// To shrink a heap that then grows again costs page faults. So it shrinks only to half or less, and
// each time that proves a mistake, it waits for longer. Memory that has not even been used since
// the last whole collection goes at once.
size_t Sizing::Resize(const Collection& collection, size_t floating) {
  Arena& arena = heap_.arena();
  const size_t live_bytes =
      collection.live_bytes().value_or(std::max(arena.occupied(), floating) - floating);
  const size_t holes = collection.live_bytes() ? 0 : UselessHoles(collection);
  const size_t least = std::min(heap_.options().initial_bytes, arena.max_bytes());
  // Unlike objects, holes do not grow. But however little is live, there must be room beside them.
  const size_t room = std::max(live_bytes * kGrowthFactor, holes / kGrowthFactor);
  const size_t needed =
      std::max(room + holes + heap_.plan().Reserve() * kGrowthFactor, arena.used());
  const size_t wanted = std::clamp(needed, least, arena.max_bytes());
  const size_t resident = arena.resident();
  const size_t size = std::max(arena.limit(), resident);
  const size_t peak = std::exchange(peak_, 0);
  tight_ = (live_bytes + heap_.plan().Reserve()) * 100 > arena.max_bytes() * kTightPercent;

  if (shrunk_to_ != 0 && size >= 2 * shrunk_to_) {
    patience_ = std::min(patience_ * kGrowthFactor, kMostPatience);
    shrunk_to_ = 0;
  }
  too_large_ = wanted <= size / 2 ? too_large_ + 1 : 0;
  const bool unused = too_large_ != 0 && peak <= resident / 4;
  must_trim_ = unused || too_large_ >= patience_;
  arena.set_limit(must_trim_ ? wanted : std::max(wanted, arena.limit()));
  if (must_trim_) {
    shrunk_to_ = wanted;
    too_large_ = 0;
  }
  return live_bytes;
}

void Sizing::GiveBack() {
  Arena& arena = heap_.arena();
  for (Region& region : arena.regions()) {
    // A plan may have slid objects into it.
    if (region.set_aside != 0) arena.SetAside(region, region.top);
  }
  if (std::exchange(tight_, false)) {
    for (BufferedSpace* space : heap_.buffered_spaces()) space->SetAsideEnds();
  }
  if (!std::exchange(must_trim_, false)) return;
  arena.Trim();
  malloc_trim(0);
}

}  // namespace kelpie::gc

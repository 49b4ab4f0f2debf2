// The heap of Immix (Blackburn and McKinley, 2008). Each region is divided into lines, and memory
// is freed a line at a time, so that mutators can bump-allocate through the runs of free lines.
//
//   | live | live | free | free | free | live | free | ...       one region, in lines
//                 '------ a hole ------'
//
// A line is live if a marked object begins in it, or reaches into it from an earlier one. The
// arena's marks say the first. For the second, the plan calls Keep() for each object that it marks.
#pragma once

#include <vector>

#include "gc/space/side_metadata.h"
#include "gc/space/space.h"

namespace kelpie::gc {

class LineSpace final : public BufferedSpace {
 public:
  static constexpr size_t kLineSize = 256;

  LineSpace(Arena& arena, std::string name);

  Range TakeBuffer(size_t bytes, size_t ceiling) override;
  void ReturnBuffer(Range unused) override;
  void SetAsideEnds() override;

  // What a plan should reserve for copying: 2.5% of the heap, as in the paper.
  size_t Headroom() const { return arena().limit() / 40; }

  // Non-zero if an object is in this space and has been allocated since the last sweep.
  Probe IsNew(const Probe& object) const {
    return lines_.SteadyAt(object).And(Probe::Constant(kNew));
  }

  // ---- For the collector. ----

  // In a pause, before the marks are cleared for a trace of the whole heap. It also chooses the
  // sparsest regions to be emptied, as many as last held `room` bytes in all. Unless `eagerly`, it
  // leaves those that are over half full. If `eagerly`, it finds some room even in a heap that has
  // none, by going a little over its size until the sweep.
  void BeginWholeTrace(size_t room, bool eagerly);
  // Whether a trace should try to copy an object: during a whole one, if its region was chosen; and
  // otherwise if it is in this space at all.
  bool WantsMoved(Ref object) const {
    return tracing_whole_ ? (flags_.Load(object.address()) & kChosen) != 0
                          : Contains(object.address());
  }
  // Before a trace: how far copying should take Arena::used(). Young survivors get a small share of
  // the room that they were allocated in. A few would each keep a line if they stayed. But many are
  // dense already, and in a better order than copying would leave them.
  size_t CopyCeiling() const;

  // For each object that has been marked, in any space. Many workers may call it at once.
  void Keep(Ref object) {
    const Range later = LaterLinesOf(object);
    if (!later.empty() && Contains(object.address())) lines_.Fill(later, kReachedInto);
  }
  // Undoes that, and clears the mark, for an object that has since died. May run beside mutators.
  void Drop(Ref object);

  // Only in a pause. These look just at the regions that have been allocated in, or dropped from,
  // since the last time. They go by marks alone, so copies must be marked too.
  void Sweep(uint64_t era) override;
  void SweepInParallel(uint64_t era, Workers& workers) override;

  // The holes that the program had left unused by the last trace.
  size_t unfilled_bytes() const { return unfilled_bytes_; }

  // For Defragment(), between two sweeps. The first says that `leaving` are about to be emptied and
  // released. The second marks a copy and keeps its lines; many workers may call it at once.
  void BeginCompaction(const std::vector<Region*>& leaving);
  void Adopt(Ref copy);

 private:
  // What a line is. Outside this space, each is kTaken.
  enum Line : uint8_t { kTaken = 0, kFree = 1, kNew = 2, kReachedInto = 4 };
  enum Flag : uint8_t { kTouched = 1, kChosen = 2 };

  // The part of an object that is beyond its first line.
  static Range LaterLinesOf(Ref object) {
    const Address next = AlignUp(object.address() + 1, kLineSize);
    return {next, std::max(next, object.address() + object.size())};
  }

  // These hold the lock.
  Range NextHole();
  Range Claim(Range hole);
  void Touch(Region& region);

  // These two are for a pause.
  void NoteUnfilled();
  void ForgetHoles();

  Range TakeWholeRegion(size_t ceiling);
  void SweepRegion(const Region& region);

  SideMetadata<8> lines_;
  SideMetadata<8> flags_;        // For each region.
  SideMetadata<16> free_lines_;  // Likewise, as of its last sweep.
  bool tracing_whole_ = false;
  size_t overdraft_ = 0;  // How far the whole trace may take the heap over its size.
  size_t unfilled_bytes_ = 0;

  SpinLock lock_;
  std::vector<Region*> touched_;
  std::vector<Region*> recyclable_;  // Those with holes.
  Range rest_;                       // Of the region whose holes are being given out.
  Range overflow_;                   // Of a fresh one, for objects that the next hole cannot hold.
  std::vector<Range> returned_;
};

}  // namespace kelpie::gc

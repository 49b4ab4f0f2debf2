// The space for objects that are freed one by one, and never move: large ones, and the few small
// ones that the runtime pins.
#pragma once

#include <map>
#include <vector>

#include "gc/space/pinned_chunks.h"
#include "gc/space/space.h"

namespace kelpie::gc {

class LargeSpace final : public Space {
 public:
  using Space::Space;

  // Takes charge of an initialised object, in memory from Arena::TakeRun(), or if it is small, from
  // pinned().
  void Adopt(Range pages);
  PinnedChunks& pinned() { return pinned_; }

  // For plans that collect a few objects at a time.
  void Free(Ref object);
  void ClearMark(Ref object);

  // The marked objects among those allocated before `era`.
  std::vector<Ref> MarkedObjects(uint64_t era) const;

  bool Contains(Address address) const override;
  void Sweep(uint64_t era) override;
  void ClearMarks() override;

 private:
  struct Entry {
    Range pages;
    uint64_t era;
  };

  std::vector<Entry> Entries() const;

  PinnedChunks pinned_{arena()};
  mutable SpinLock lock_;
  std::map<Address, Entry> entries_;
};

}  // namespace kelpie::gc

// The space for large objects. Each has whole pages to itself, and never moves.
#pragma once

#include <map>
#include <vector>

#include "gc/space/space.h"

namespace kelpie::gc {

class LargeSpace final : public Space {
 public:
  using Space::Space;

  // Takes charge of an initialised object, in pages from Arena::TakePages().
  void Adopt(Range pages);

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

  mutable SpinLock lock_;
  std::map<Address, Entry> entries_;
};

}  // namespace kelpie::gc

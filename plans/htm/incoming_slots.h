// The slots outside a batch that may refer into it, which publishing must update.
#pragma once

#include <utility>
#include <vector>

#include "plans/htm/contents.h"

namespace kelpie::plans::htm {

class IncomingSlots {
 public:
  // Entries that may be logged for the batch's regions between adding them and publishing.
  static constexpr size_t kMaxLateEntries = 256;

  IncomingSlots(Contents& contents, const CollectionSet& set) : contents_(contents), set_(set) {}

  // Works out where the remembered slots are. No other batch may be published from here on. There
  // is room for `late_slots` more, that have been logged since the regions were added.
  void Locate(size_t late_slots);
  // The first takes any page faults that updating the slots would, and once is enough.
  void Touch() const;
  void WarmUp() const;

  // Takes those late slots. Returns false if there are too many, or a remembered set has
  // overflowed. If `for_good`, a later call need not look at the same entries.
  bool TakeLate(bool for_good);
  size_t late_count() const { return slots_.size() - sealed_slots_; }

  // For a pause, in which other threads may be doing the same.
  void UpdateShared() const;

  // The same with the fewest writes, for a transaction. Plan() comes before it, and is quick if no
  // slot has been written since the last time. Update() takes what AreAsPlanned() has said.
  void Plan();
  bool AreAsPlanned() const;
  void Update(bool as_planned) const;

 private:
  using Piece = Contents::Piece;

  Contents& contents_;
  const CollectionSet& set_;
  std::vector<Address> slots_;
  size_t sealed_slots_ = 0;  // The rest of slots_ has been logged since Locate().
  size_t kept_slots_ = 0;    // Those, and the ones taken for good.
  size_t most_slots_ = 0;
  std::vector<Address> planned_for_;  // What the first of slots_ held at Plan().
  std::vector<std::pair<Slot, Ref>> updates_;
};

}  // namespace kelpie::plans::htm

// A batch is a set of objects that move at one instant. Most of the work is done beforehand, beside
// the program. The rest is *publishing*, which a transaction or a pause makes atomic.
#pragma once

#include "plans/htm/incoming_slots.h"
#include "plans/htm/shadow.h"

namespace kelpie::plans::htm {

class Batch {
 public:
  Batch(gc::Heap& heap, CollectionSet& set, bool repairs)
      : stacks_(heap.stacks()),
        contents_(heap),
        shadow_(contents_, repairs, heap.options().verify),
        slots_(contents_, set) {}

  Contents& contents() { return contents_; }
  Shadow& shadow() { return shadow_; }
  IncomingSlots& slots() { return slots_; }

  // These run beside mutators, in this order. After the first, the contents are added, and perhaps
  // copied.
  void Clear();
  void Seal(size_t late_slots);  // See IncomingSlots::Locate().
  void WarmUp();                 // Brings what publishing needs into the cache (8.7).

  // Publishing in a pause, as a BriefPause's job. Only the second half can be seen by mutators. The
  // first returns false if the batch must be put together again.
  bool Prepare();
  void Commit() const;

  // Publishing in a transaction: Algorithm 2. Plan() comes before it, and may be repeated.
  // Conclude() must come after the last try, and before any other publishing.
  void Plan();
  bool PublishAsPlanned();
  void Conclude(bool committed) const;

 private:
  void RecordMove() const;

  gc::Stacks& stacks_;
  Contents contents_;
  Shadow shadow_;
  IncomingSlots slots_;
  uint64_t next_epoch_ = 0;
};

}  // namespace kelpie::plans::htm

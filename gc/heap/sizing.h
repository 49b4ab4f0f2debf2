// Decides how large the heap is, between its initial size and its maximum, and gives the rest back
// to the system.
#pragma once

#include "gc/heap/collection.h"

namespace kelpie::gc {

// Only the collector's thread calls this.
class Sizing {
 public:
  explicit Sizing(Services& heap) : heap_(heap) {}

  // Before each collection.
  void NoteUse();
  // After a whole one, during which `floating` bytes were allocated: sets the arena's limit, and
  // returns how much it takes to be live.
  size_t Resize(const Collection& collection, size_t floating);
  // After each, beside mutators, as it can take milliseconds.
  void GiveBack();

 private:
  static constexpr size_t kFirstPatience = 3;

  size_t UselessHoles(const Collection& collection) const;

  Services& heap_;
  size_t peak_ = 0;       // The most that has been needed since the last whole collection.
  size_t unfilled_ = 0;   // Holes, when the last collection began.
  size_t shrunk_to_ = 0;  // Zero if the heap has grown since.
  size_t too_large_ = 0;  // Whole collections in a row that wanted at most half of the heap.
  size_t patience_ = kFirstPatience;
  bool must_trim_ = false;
  bool tight_ = false;
};

}  // namespace kelpie::gc

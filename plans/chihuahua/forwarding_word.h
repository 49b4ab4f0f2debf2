// The second header word, by which writers and the collector keep out of each other's way.
//
//    63                    2       1        0
//   | writers under way     | forwarding |  0  |
//   | address of the copy                |  1  |
//
// The paper's Listing 8 has no count. It writes, looks again, and if the object has moved meanwhile
// writes to the copy too. That loses a write which is still in the store buffer at the second look,
// and can repeat one after another thread has overwritten it: see tests/htm/model/chihuahua.pml.
#pragma once

#include "gc/evacuate/replication.h"

namespace kelpie::plans::chihuahua {

// The fallback is copying the object. A writer clears this, and so makes it start again.
inline constexpr uint64_t kForwarding = 2;
// A transaction does not copy an object that has writers. Without transactions none is counted.
inline constexpr uint64_t kOneWriter = 4;

// For its scope, gives the copy of an object that may be written.
class Writing : gc::NonCopyable {
 public:
  Writing(gc::Ref object, bool counted) : object_(object) {
    const std::atomic_ref<uint64_t> word = gc::Replication::WordOf(object);
    for (uint64_t seen = word.load();;) {
      if ((seen & gc::Replication::kForwarded) != 0) {
        object_ = gc::Replication::Current(object);
        return;
      }
      const uint64_t wanted = (seen & ~kForwarding) + (counted ? kOneWriter : 0);
      if (wanted == seen || word.compare_exchange_strong(seen, wanted)) break;
    }
    counted_ = counted;
    // With transactions, it is the emulator that lets a seeded run switch threads here.
    if (!counted) gc::host().Step();
  }
  ~Writing() {
    if (counted_) gc::Replication::WordOf(object_) -= kOneWriter;
  }

  gc::Ref object() const { return object_; }

 private:
  gc::Ref object_;
  bool counted_ = false;
};

}  // namespace kelpie::plans::chihuahua

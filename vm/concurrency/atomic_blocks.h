// kelpie.Atomic under a plan that has atomic blocks.
//
// Only the program's own accesses are part of a block. What the VM does on the way, such as loading
// and initialising classes, is done outside it, and is not rolled back. A doomed block is abandoned
// by throwing an error at its yieldpoints, so that it gives up its monitors as it unwinds.
#pragma once

#include "gc/model/atomic_block.h"
#include "vm/threads/block_scope.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

class AtomicBlocks {
 public:
  // As Atomic.java has them.
  enum Outcome : int8_t { kCommitted, kConflict, kNeedsLock };

  // Runs `body` once as a block; or, inside one already, as part of that. `failures` says how often
  // it has had a conflict. What `body` throws is thrown from here if it commits.
  Outcome Attempt(Thread& t, Handle body, Handle abandon, int32_t failures);

  // Called at each yieldpoint. `block` is the one that the thread was in, or null.
  void AtYieldpoint(Thread& t, const gc::AtomicBlock* block);

  // For a native method that is called in `block`: what its accesses are to be part of. If what it
  // does could not be rolled back, this abandons the block, to be run again under the lock.
  static gc::AtomicBlock* BlockFor(Thread& t, gc::AtomicBlock* block, const Method& method,
                                   bool is_leaf);

 private:
  // Other threads wait for one that keeps failing, though only for so long: it may be waiting for
  // them.
  std::atomic<const Thread*> favoured_ = nullptr;
  std::atomic<gc::Nanos> favoured_until_ = 0;
};

}  // namespace kelpie::vm

// kelpie.Atomic under a plan that has atomic blocks.
//
// Only the program's own accesses are part of a block. What the VM does on the way, such as loading
// and initialising classes, is done outside it, and is not rolled back. A doomed block is abandoned
// by throwing an error at its yieldpoints, so that it gives up its monitors as it unwinds.
#pragma once

#include <memory>

#include "gc/model/atomic_block.h"
#include "vm/runtime/thread.h"

namespace kelpie::vm {

struct Native;

// A class initialiser that a block sets off may run a block of its own, so they form a chain.
struct OpenBlock {
  std::unique_ptr<gc::AtomicBlock> block;
  Handle abandon;  // The error to throw.
  OpenBlock* outer;
  bool needs_lock = false;
  unsigned doomed_polls = 0;
};

// Makes a thread's accesses part of `block`, or of none, for a scope.
class BlockScope : boost::noncopyable {
 public:
  BlockScope(Thread& t, gc::AtomicBlock* block) : t_(t), previous_(t.atomic_block()) {
    if (block != previous_) t.set_atomic_block(block);
  }
  ~BlockScope() {
    if (t_.atomic_block() != previous_) t_.set_atomic_block(previous_);
    // If the thread has been suspended, its poll has been disarmed.
    if (previous_ != nullptr && previous_->doomed()) t_.mutator().ArmPoll();
  }

  gc::AtomicBlock* previous() const { return previous_; }

 private:
  Thread& t_;
  gc::AtomicBlock* previous_;
};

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
                                   const Native& native);

 private:
  // Other threads wait for one that keeps failing, though only for so long: it may be waiting for
  // them.
  std::atomic<const Thread*> favoured_ = nullptr;
  std::atomic<gc::Nanos> favoured_until_ = 0;
};

}  // namespace kelpie::vm

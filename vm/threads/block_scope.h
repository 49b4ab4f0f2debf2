// Steps into or out of one of the plan's atomic blocks.
#pragma once

#include "gc/model/atomic_block.h"

namespace kelpie::vm {

// Makes a thread's accesses part of `block`, or of none, for a scope.
class BlockScope : gc::NonCopyable {
 public:
  BlockScope(gc::Thread& t, gc::AtomicBlock* block) : t_(t), previous_(t.atomic_block()) {
    if (block != previous_) t.set_atomic_block(block);
  }
  ~BlockScope() {
    if (t_.atomic_block() != previous_) t_.set_atomic_block(previous_);
    // If the thread has been suspended, its poll has been disarmed.
    if (previous_ != nullptr && previous_->doomed()) t_.mutator().ArmPoll();
  }

  gc::AtomicBlock* previous() const { return previous_; }

 private:
  gc::Thread& t_;
  gc::AtomicBlock* previous_;
};

}  // namespace kelpie::vm

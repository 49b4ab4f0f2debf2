// Goes on from a trap in optimised code. See jit/trap.h.
#pragma once

#include "vm/threads/thread.h"

namespace kelpie::vm {

// Finishes the call that `frame` has come from, and makes the stub return from that call; or sets
// Thread::exception. `block` is the atomic block that the code was in, or null.
void TakeTrap(Thread& t, jit::ExitFrame& frame, gc::AtomicBlock* block);

}  // namespace kelpie::vm

// Takes a thread off the real processor, and puts it back.
#pragma once

#include "gc/rtm/emulator/machine.h"

namespace kelpie::gc {

// Stores in `registers` the state in which this call would return, and calls `body(argument)` on
// the stack that ends at `registers`, which is 16-byte aligned. When that returns, the thread goes
// on from whatever `registers` holds by then.
extern "C" void KelpieHandOver(RegisterFile* registers, void (*body)(void*), void* argument);

}  // namespace kelpie::gc

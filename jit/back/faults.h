// Lets compiled code go on after an access to memory that has faulted.
#pragma once

#include <ucontext.h>

namespace kelpie::jit {

// Changes the registers that a signal handler was given, as if the instruction had done nothing. A
// load of an integer gives zero, since later code relies on the range of its type.
void SkipFaultingAccess(mcontext_t& machine);

}  // namespace kelpie::jit

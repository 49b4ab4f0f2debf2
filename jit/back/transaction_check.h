// The compiler's part of the self-test of RTM.
#pragma once

#include "gc/rtm/self_test.h"

namespace kelpie::jit {

// Emits each way in which compiled code begins and ends a transaction, by the functions that the
// compiler itself calls, and has `test` check them.
void CheckTransactions(gc::SelfTest& test);

}  // namespace kelpie::jit

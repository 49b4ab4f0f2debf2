// The methods of the JDK that compiled code can do without entering the runtime, or faster than
// their bytecode would. See jit::Shortcut.
#pragma once

#include "jit/abi.h"

namespace kelpie::vm {

// Null if there is none.
const jit::Shortcut* FindShortcut(const Method& method);

}  // namespace kelpie::vm

// Converts between primitives and their boxes.
#pragma once

#include "vm/objects/objects.h"

namespace kelpie::vm {

// Boxes a primitive as valueOf() does. A reference is returned as it is, and void gives null.
Ref Box(Thread& t, Kind kind, uint64_t bits);
// Whether the kinds are the same, or Java converts the first to the second with no cast.
bool CanWiden(Kind from, Kind to);
// Converts as reflection does, allowing only widening. Both throw IllegalArgumentException.
uint64_t Widen(Kind from, Kind to, uint64_t bits);
uint64_t Unbox(Thread& t, Ref box, Kind to);

}  // namespace kelpie::vm

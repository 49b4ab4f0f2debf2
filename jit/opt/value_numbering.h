// Removes what has been computed, checked or loaded already on every path to it.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

// A removed value gets a `replacement`. Landing pads may become unreachable.
void NumberValues(Graph& graph);

}  // namespace kelpie::jit

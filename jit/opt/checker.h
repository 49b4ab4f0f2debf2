// Checks what every pass must leave true, so that one which breaks the graph is named at once, and
// is not found later by a wrong answer.
#pragma once

#include <optional>
#include <string>

#include "jit/ir.h"

namespace kelpie::jit {

// Describes the first fault in a graph that should be tidy, or gives nothing if it has none:
//   - blocks, edges and landing pads agree with each other;
//   - each value's definition dominates its uses;
//   - each node's inputs are of the types that it needs;
//   - a trap's state is what its frames expect, and each part of an object that it would make is a
//     field or an element of that object's class.
std::optional<std::string> FindFault(const Graph& graph);

}  // namespace kelpie::jit

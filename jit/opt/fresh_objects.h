// Finds the stores to an object that has been allocated since the last yieldpoint. No collector can
// have seen that object yet, so a plan may need less of a barrier there, or none.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

// Sets Node::to_fresh_object. No later pass may move a node.
void FindFreshObjects(Graph& graph);

}  // namespace kelpie::jit

// What a node comes to, now that more may be known of its inputs than when it was built.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

// A constant or an earlier value that can stand for `node`, or null.
Node* Folded(Graph& graph, const Node& node);

// Whether a kCastCheck cannot fail.
bool AlwaysFits(const Node& check);

}  // namespace kelpie::jit

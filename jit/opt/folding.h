// What a node comes to, now that more may be known of its inputs than when it was built.
#pragma once

#include <optional>

#include "jit/ir.h"

namespace kelpie::jit {

// A constant or an earlier value that can stand for `node`, or null.
Node* Folded(Graph& graph, const Node& node);

// Whether the object passes a kCastCheck with these inputs, if that is known.
std::optional<bool> Fits(const Node& check);

}  // namespace kelpie::jit

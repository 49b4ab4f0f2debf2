// The passes between parsing and code generation.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

// Afterwards every block is reachable, every value is used, and a block that only cold blocks lead
// to is cold.
void Optimise(Graph& graph);

// The node that now stands for `node`.
inline Node* Resolved(Node* node) {
  while (node->replacement != nullptr) node = node->replacement;
  return node;
}

}  // namespace kelpie::jit

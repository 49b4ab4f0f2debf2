// Changing a graph, and putting it in order afterwards.
//
// A pass may give a value a `replacement`, and may drop a block's successors, without telling
// whatever refers to them.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

// Afterwards every block is reachable, every edge is known to both its ends, every input is
// resolved and every value is used. No block merely continues another.
void Tidy(Graph& graph);

void RemoveRedundantPhis(Graph& graph);

// Asks about each node in order. A landing pad goes with its node.
template <typename Predicate>
size_t RemoveNodes(Block& block, Predicate should_go) {
  const Node* thrower = block.thrower();
  bool pad_unused = false;
  const size_t count = std::erase_if(block.nodes, [&](Node* node) {
    const bool goes = should_go(*node);
    pad_unused |= goes && node == thrower;
    return goes;
  });
  if (pad_unused) block.successors.pop_back();
  return count;
}

// Makes a block that ends in a branch or a switch go only to `target`.
void JumpInstead(Block& block, Block& target);

// Drops the block's successors and all but its first `kept` nodes, as control never gets past
// those. Returns false if it ended there already.
bool EndAfter(Graph& graph, Block& block, size_t kept);

// With the phis' inputs from it.
void RemovePredecessor(Block& block, size_t edge);

}  // namespace kelpie::jit

// A loop of the form `for (i = first; i < limit; i += stride)`, with no branch in its body.
#pragma once

#include <optional>

#include "jit/opt/loops.h"

namespace kelpie::jit {

struct CountedLoop {
  // Those that usually go round often enough to repay a second copy, or with no profile all.
  static std::vector<CountedLoop> FindAll(const Loops& loops, bool has_profile);

  // A phi's input from before the loop, and from the turn before.
  Node*& FirstOf(const Node& phi) const { return phi.inputs[entry_edge]; }
  Node* NextOf(const Node& phi) const { return phi.inputs[1 - entry_edge]; }
  bool Holds(const Node& node) const { return loops->IsInside(node, *loop); }
  // If `index` is the counter, or that plus something from outside the loop: null, or that thing.
  std::optional<Node*> OffsetOf(const Node& index) const;

  const Loops* loops;
  const Loop* loop;
  size_t entry_edge;
  Node* counter = nullptr;
  Node* limit = nullptr;
  int32_t stride = 0;  // Positive.
  Node* poll = nullptr;
  std::vector<Node*> body = {};  // What a turn that passes the test does, but for the poll.
};

}  // namespace kelpie::jit

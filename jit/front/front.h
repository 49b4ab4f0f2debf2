// The front end: from a method to its graph.
#pragma once

#include <memory>

#include "jit/ir.h"

namespace kelpie::jit {

struct Built {
  std::unique_ptr<Graph> graph;
  std::vector<KnownObject*> kept;  // For its table, although no node may refer to them.
};

// It is optimised code if there are `constants`, and otherwise quick.
Built BuildGraph(const Target& target, vm::Method& method, Constants* constants);

}  // namespace kelpie::jit

// The front end: from a method to its graph.
#pragma once

#include <memory>

#include "jit/ir.h"

namespace kelpie::jit {

// It is optimised code if there are `constants`, and otherwise quick.
std::unique_ptr<Graph> BuildGraph(const Target& target, vm::Method& method, Constants* constants);

}  // namespace kelpie::jit

// Runs the passes, in order.
#pragma once

#include <string>

#include "jit/ir.h"

namespace kelpie::jit {

// For quick code: only the passes that save more time than they take.
void Simplify(Graph& graph);

// Returns what each pass has done, for the log.
std::string Optimise(Graph& graph, const Target& target, Constants& constants,
                     vm::ClassGroup& group);

}  // namespace kelpie::jit

// Runs the passes, in order. With Target::checks_graphs, one that breaks the graph stops the VM.
#pragma once

#include <string>

#include "jit/ir.h"

namespace kelpie::jit {

// For quick code: only the passes that save more time than they take.
void Simplify(Graph& graph, const Target& target, const vm::Method& method);

// Returns what each pass has done, for the log.
std::string Optimise(Graph& graph, const Target& target, Constants& constants,
                     const vm::Method& method);

}  // namespace kelpie::jit

// The passes between parsing and code generation, one to a file. Each returns how many changes it
// has made. Each needs a tidy graph, and may leave one that needs tidying: see editing.h.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

// Removes what has been computed, checked or loaded already on every path to it, decides the
// branches that it can, and cuts off what follows a check that always fails.
size_t NumberValues(Graph& graph);

// Finds the phis that are never null, and those that are always of one class.
size_t FindPhiTypes(Graph& graph);

// Sends an edge straight on, if what it brings to a block settles which way that block goes.
size_t ThreadJumps(Graph& graph);

// Escape analysis: keeps an object's fields in variables, if nothing else can come to see it.
size_t RemoveObjects(Graph& graph);

// Moves out of a loop what is the same on each turn.
size_t HoistInvariants(Graph& graph);

// Checks once, before a loop, the first and last index that it will use.
size_t RemoveRangeChecks(Graph& graph);

// Both give a counted loop a faster one before it. No later pass may move or remove an access.
size_t VectoriseLoops(Graph& graph, bool has_profile);
size_t UnrollLoops(Graph& graph, bool has_profile);

// Replaces a branch that would often be mispredicted by a conditional move.
size_t FormSelects(Graph& graph);

// Turns a check of an instanceof into the loads and checks that it stands for, which may then be
// found redundant. The other passes learn more from the instanceof itself, so this comes late.
size_t LowerTypeTests(Graph& graph);

// Both set Block::cold: where only cold blocks lead, and the first also by Block::frequency.
size_t FindRareBlocks(Graph& graph);
size_t SpreadColdness(Graph& graph);

// Loads each known object where it is used, from a table that also holds those of Graph::kept.
size_t LoadKnownObjects(Graph& graph, vm::ObjectLayout layout, Constants& constants,
                        vm::ClassGroup& group);

// Finds the stores to an object that has been allocated since the last yieldpoint. No collector can
// have seen that object yet, so a plan may need less of a barrier there, or none. No later pass may
// move a node.
size_t FindFreshObjects(Graph& graph);

}  // namespace kelpie::jit

#include "jit/opt/optimiser.h"

#include <fmt/format.h>

#include "jit/opt/editing.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// An object that is held by another can be removed only in a later round.
constexpr int kMostRounds = 5;

}  // namespace

void Simplify(Graph& graph) {
  RemoveRedundantPhis(graph);
  NumberValues(graph);
  Tidy(graph);
  SpreadColdness(graph);
  FindFreshObjects(graph);
}

std::string Optimise(Graph& graph, const Target& target, Constants& constants,
                     vm::ClassGroup& group) {
  std::string report;
  const auto note = [&](const char* what, size_t changes) {
    if (changes != 0) report += fmt::format(" {}={}", what, changes);
    return changes != 0;
  };
  const auto run = [&](const char* what, size_t (*pass)(Graph&)) {
    const bool changed = note(what, pass(graph));
    if (changed) Tidy(graph);
    return changed;
  };

  note("traps", graph.traps.size());
  Tidy(graph);
  note("typed", FindPhiTypes(graph));
  run("numbered", NumberValues);
  if (run("threaded", ThreadJumps)) run("numbered", NumberValues);
  for (int round = 0; target.removes_objects && round < kMostRounds; ++round) {
    if (!run("objects", RemoveObjects)) break;
    note("typed", FindPhiTypes(graph));
    run("numbered", NumberValues);
  }
  run("selects", FormSelects);
  note("cold", FindRareBlocks(graph));
  if (run("hoisted", HoistInvariants)) run("numbered", NumberValues);
  if (run("ranges", RemoveRangeChecks)) run("numbered", NumberValues);
  if (run("lowered", LowerTypeTests)) run("numbered", NumberValues);
  for (Block* block : graph.blocks)
    RemoveNodes(*block, [](const Node& node) { return node.op == Op::kLoopEntry; });
  Tidy(graph);
  SpreadColdness(graph);
  note("known", LoadKnownObjects(graph, target.layout, constants, group));
  note("fresh", FindFreshObjects(graph));
  return report;
}

}  // namespace kelpie::jit

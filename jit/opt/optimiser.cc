#include "jit/opt/optimiser.h"

#include <fmt/format.h>

#include "gc/base/check.h"
#include "jit/opt/checker.h"
#include "jit/opt/editing.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// An object that is held by another can be removed only in a later round.
constexpr int kMostRounds = 5;

void CheckAfter(const char* pass, const Graph& graph, const Target& target,
                const vm::Method& method) {
  if (!target.checks_graphs) return;
  if (const std::optional<std::string> fault = FindFault(graph)) {
    gc::Fatal(fmt::format("the compiler's graph of {} is wrong after the pass '{}': {}",
                          method.ToString(), pass, *fault));
  }
}

}  // namespace

void Simplify(Graph& graph, const Target& target, const vm::Method& method) {
  RemoveRedundantPhis(graph);
  NumberValues(graph);
  Tidy(graph);
  SpreadColdness(graph);
  FindFreshObjects(graph);
  CheckAfter("quick", graph, target, method);
}

std::string Optimise(Graph& graph, const Target& target, Constants& constants,
                     const vm::Method& method) {
  std::string report;
  const auto note = [&](const char* what, size_t changes) {
    if (changes != 0) report += fmt::format(" {}={}", what, changes);
    CheckAfter(what, graph, target, method);
    return changes != 0;
  };
  const auto run = [&](const char* what, auto pass, auto... arguments) {
    const size_t changes = pass(graph, arguments...);
    if (changes != 0) Tidy(graph);
    return note(what, changes);
  };

  Tidy(graph);
  note("traps", graph.traps.size());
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
  // Counted polls measure out transactions, and seeded turns.
  if (!target.counts_polls) {
    const gc::Barriers& barriers = target.plan->barriers();
    if (target.has_avx2 && !barriers.primitive_read && !barriers.primitive_write &&
        !barriers.compare)
      run("vectorised", VectoriseLoops, target.hot_calls != 0);
    run("unrolled", UnrollLoops, target.hot_calls != 0);
  }
  SpreadColdness(graph);
  note("known", LoadKnownObjects(graph, target.layout, constants, *method.holder->group));
  note("fresh", FindFreshObjects(graph));
  return report;
}

}  // namespace kelpie::jit

#include "jit/opt/optimiser.h"

#include <algorithm>

#include "jit/opt/fresh_objects.h"
#include "jit/opt/value_numbering.h"

namespace kelpie::jit {
namespace {

// The one value, other than itself, that a phi has; or null if it has several.
Node* SoleInput(Node& phi) {
  Node* sole = nullptr;
  for (Node*& input : phi.inputs) {
    input = Resolved(input);
    if (input == &phi || input == sole) continue;
    if (sole != nullptr) return nullptr;
    sole = input;
  }
  return sole;
}

void RemoveRedundantPhis(Graph& graph) {
  for (bool changed = true; changed;) {
    changed = false;
    for (Block* block : graph.blocks) {
      changed |= std::erase_if(block->phis, [](Node* phi) {
                   return (phi->replacement = SoleInput(*phi)) != nullptr;
                 }) != 0;
    }
  }
}

// Keeps the predecessors that `reachable` has, with the phis' inputs from them.
void PrunePredecessors(Block& block, const std::vector<bool>& reachable) {
  size_t kept = 0;
  for (size_t i = 0; i < block.predecessors.size(); ++i) {
    if (!reachable[block.predecessors[i]->index]) continue;
    for (Node* phi : block.phis) phi->inputs[kept] = phi->inputs[i];
    block.predecessors[kept++] = block.predecessors[i];
  }
  block.predecessors.resize(kept);
  for (Node* phi : block.phis) phi->inputs = phi->inputs.first(kept);
}

// Also restores the rule that a block comes after one of its predecessors, which losing the first
// entry to a loop with two can break.
void RemoveUnreachableBlocks(Graph& graph) {
  std::vector<bool> reachable(graph.blocks.size());
  std::vector<Block*> placed;
  reachable[0] = true;
  for (std::vector<Block*> waiting = graph.blocks; true;) {
    const size_t count = std::erase_if(waiting, [&](Block* block) {
      if (!reachable[block->index]) return false;
      for (const Block* successor : block->successors) reachable[successor->index] = true;
      placed.push_back(block);
      return true;
    });
    if (count == 0) break;
  }
  if (placed.size() != graph.blocks.size()) {
    for (Block* block : placed) PrunePredecessors(*block, reachable);
  }
  graph.blocks = std::move(placed);
  for (size_t i = 0; i < graph.blocks.size(); ++i) graph.blocks[i]->index = i;
}

void RemoveDeadValues(Graph& graph) {
  std::vector<bool> live(graph.node_count());
  std::vector<Node*> work;
  const auto keep = [&](Node* node) {
    if (!live[node->id]) live[work.emplace_back(node)->id] = true;
  };
  for (const Block* block : graph.blocks) {
    for (Node* node : block->nodes) {
      if (node->op > Op::kLoad) keep(node);
    }
  }
  while (!work.empty()) {
    Node* node = work.back();
    work.pop_back();
    for (Node*& input : node->inputs) keep(input = Resolved(input));
  }
  const auto dead = [&](const Node* node) { return !live[node->id]; };
  for (Block* block : graph.blocks) {
    std::erase_if(block->phis, dead);
    std::erase_if(block->nodes, dead);
  }
}

void PropagateColdness(Graph& graph) {
  graph.blocks[0]->cold = false;
  for (Block* block : std::span(graph.blocks).subspan(1)) {
    block->cold |= std::ranges::none_of(block->predecessors, [&](const Block* predecessor) {
      return predecessor->index < block->index && !predecessor->cold;
    });
  }
}

}  // namespace

void Optimise(Graph& graph) {
  RemoveRedundantPhis(graph);
  NumberValues(graph);
  RemoveUnreachableBlocks(graph);
  RemoveRedundantPhis(graph);
  RemoveDeadValues(graph);
  PropagateColdness(graph);
  FindFreshObjects(graph);
}

}  // namespace kelpie::jit

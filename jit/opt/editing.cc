#include "jit/opt/editing.h"

#include <algorithm>

namespace kelpie::jit {
namespace {

// The one value, other than itself, that a phi has; or null if it has several.
Node* SoleInput(Node& phi) {
  Node* sole = nullptr;
  for (Node*& input : phi.inputs) {
    input = Resolved(input);
    if (input == &phi || (sole != nullptr && SameValue(input, sole))) continue;
    if (sole != nullptr) return nullptr;
    sole = input;
  }
  return sole;
}

// Keeps the predecessors that are reachable and still lead here, with the phis' inputs from them.
void PrunePredecessors(Block& block, const std::vector<bool>& reachable) {
  size_t kept = 0;
  for (size_t i = 0; i < block.predecessors.size(); ++i) {
    const Block& from = *block.predecessors[i];
    const bool still_leads_here =
        from.terminator().op == Op::kSwitch || std::ranges::count(from.successors, &block) != 0;
    if (!reachable[from.index] || !still_leads_here) continue;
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
  for (Block* block : placed) PrunePredecessors(*block, reachable);
  graph.blocks = std::move(placed);
}

void JoinBlocks(Graph& graph) {
  std::erase_if(graph.blocks, [](Block* block) {
    if (block->predecessors.size() != 1) return false;
    Block& first = *block->predecessors[0];
    if (first.successors.size() != 1) return false;
    first.nodes.pop_back();
    for (Node* node : block->nodes) first.nodes.emplace_back(node)->block = &first;
    first.successors = block->successors;
    for (Block* next : first.successors) next->predecessors[next->EdgeFrom(*block)] = &first;
    return true;
  });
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
      if (!node->is_removable() || node->is_volatile) keep(node);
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

}  // namespace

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

void Tidy(Graph& graph) {
  RemoveUnreachableBlocks(graph);
  RemoveRedundantPhis(graph);
  JoinBlocks(graph);
  RemoveDeadValues(graph);
}

void JumpInstead(Block& block, Block& target) {
  block.terminator().op = Op::kJump;
  block.terminator().inputs = {};
  block.successors = {&target};
}

bool EndAfter(Graph& graph, Block& block, size_t kept) {
  if (block.nodes[kept]->op == Op::kUnreachable) return false;
  block.nodes.resize(kept);
  block.nodes.emplace_back(graph.NewNode(Op::kUnreachable, Type::kVoid, {}))->block = &block;
  block.successors.clear();
  return true;
}

void RemovePredecessor(Block& block, size_t edge) {
  block.predecessors[edge] = block.predecessors.back();
  block.predecessors.pop_back();
  for (Node* phi : block.phis) {
    phi->inputs[edge] = phi->inputs.back();
    phi->inputs = phi->inputs.first(block.predecessors.size());
  }
}

}  // namespace kelpie::jit

// Both arms of a short `if` are done before the test, which then only picks between their results.
// A branch between arms that do nothing goes altogether.

#include <array>
#include <ranges>

#include "jit/opt/editing.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

constexpr size_t kMostNodes = 3;  // In an arm, besides its jump.
constexpr size_t kMostSelects = 2;

// A load of a field needs a test of null or of a class, and a plain comparison of ints is neither.
bool IsSafeEarly(const Node& node, const Node& branch) {
  if (node.op == Op::kLoad) {
    return node.field != nullptr && !node.is_volatile && branch.inputs[0]->type == Type::kInt &&
           branch.inputs[0]->op != Op::kInstanceOf;
  }
  return node.is_pure() && node.op != Op::kDivide && node.op != Op::kRemainder &&
         node.op != Op::kInstanceOf;
}

// The last block before the merge on one side of a branch, which may be the branch's own.
Block* EndOfArm(Block& block, Block& successor) {
  const bool is_arm = successor.predecessors.size() == 1 && successor.successors.size() == 1 &&
                      successor.terminator().op == Op::kJump;
  return is_arm ? &successor : &block;
}

bool TryToSelect(Graph& graph, Block& block) {
  Node& branch = block.terminator();
  if (branch.op != Op::kBranch || IsFloating(branch.inputs[0]->type)) return false;
  const std::array ends = {EndOfArm(block, *block.successors[0]),
                           EndOfArm(block, *block.successors[1])};
  const auto merge_of = [&](size_t side) {
    return ends[side] == &block ? block.successors[side] : ends[side]->successors[0];
  };
  Block& merge = *merge_of(0);
  if (&merge != merge_of(1)) return false;

  std::vector<Node*> early;
  for (const Block* end : ends) {
    if (end == &block) continue;
    if (end->nodes.size() > kMostNodes + 1) return false;
    early.insert(early.end(), end->nodes.begin(), end->nodes.end() - 1);
  }
  const std::array edges = {merge.EdgeFrom(*ends[0]), merge.EdgeFrom(*ends[1])};
  std::vector<Node*> differing;
  std::ranges::copy_if(merge.phis, std::back_inserter(differing), [&](const Node* phi) {
    return !SameValue(phi->inputs[edges[0]], phi->inputs[edges[1]]);
  });
  if ((!branch.unpredictable && !differing.empty()) || differing.size() > kMostSelects ||
      std::ranges::any_of(differing, IsFloating, &Node::type) ||
      !std::ranges::all_of(early, [&](const Node* node) { return IsSafeEarly(*node, branch); })) {
    return false;
  }

  for (Node* phi : differing) {
    const std::array inputs = {branch.inputs[0], branch.inputs[1], phi->inputs[edges[0]],
                               phi->inputs[edges[1]]};
    phi->inputs[edges[0]] = early.emplace_back(graph.NewNode(Op::kSelect, phi->type, inputs));
    early.back()->condition = branch.condition;
  }
  for (Node* node : early) node->block = &block;
  block.nodes.insert(block.nodes.end() - 1, early.begin(), early.end());
  merge.predecessors[edges[0]] = &block;
  RemovePredecessor(merge, edges[1]);
  JumpInstead(block, merge);
  return true;
}

}  // namespace

// Backwards, so that an inner `if` can leave an outer one short enough.
size_t FormSelects(Graph& graph) {
  return std::ranges::count_if(std::views::reverse(graph.blocks),
                               [&](Block* block) { return TryToSelect(graph, *block); });
}

}  // namespace kelpie::jit

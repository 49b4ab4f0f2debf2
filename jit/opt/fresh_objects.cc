#include <vector>

#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// Whether a collector may run between the node and the next one.
bool MayYield(const Node& node) {
  switch (node.op) {
    case Op::kCheck: return Returns(node.helper);
    case Op::kCatch:
    case Op::kPoll:
    case Op::kHelperCall:
    case Op::kResolve:
    case Op::kNew:
    case Op::kCall: return true;
    default: return false;
  }
}

bool IsSmallAndMovable(const Node& allocation) {
  const auto& klass = allocation.inputs[0]->As<vm::Class>();
  const Node& length = *allocation.inputs[1];
  return klass.placement != gc::Placement::kNonMoving && length.is_constant() &&
         length.number >= 0 && klass.SizeFor(length.number) <= gc::kMaxSmallObject;
}

}  // namespace

// An allocation may itself take a yieldpoint, so at most one object is fresh at a time.
size_t FindFreshObjects(Graph& graph) {
  size_t found = 0;
  // Null for a block that is still to come, which is right for a loop: it has a poll.
  std::vector<const Node*> at_end(graph.blocks.size());
  for (Block* block : graph.blocks) {
    const Node* fresh =
        block->predecessors.empty() ? nullptr : at_end[block->predecessors[0]->index];
    for (const Block* predecessor : block->predecessors) {
      if (at_end[predecessor->index] != fresh) fresh = nullptr;
    }
    for (Node* node : block->nodes) {
      if (MayYield(*node))
        fresh = node->op == Op::kNew && IsSmallAndMovable(*node) ? node : nullptr;
      node->to_fresh_object = node->op == Op::kStore && node->inputs[0] == fresh;
      found += node->to_fresh_object ? 1 : 0;
    }
    at_end[block->index] = fresh;
  }
  return found;
}

}  // namespace kelpie::jit

// An inlined method that returns a boolean leaves a block that merges true with false, only to test
// which it has got.

#include <vector>

#include "jit/front/builder.h"
#include "jit/opt/editing.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// Where the edge numbered `edge` would go from a block that has only its terminator; or null.
Block* Destination(const Block& block, size_t edge) {
  if (block.phis.empty()) return block.successors[0]->phis.empty() ? block.successors[0] : nullptr;
  const Node& branch = block.terminator();
  const std::optional<bool> taken =
      Builder::Decide(branch.condition, block.phis[0]->inputs[edge], branch.inputs[1]);
  return taken ? block.successors[*taken ? 0 : 1] : nullptr;
}

// Either it does nothing, or it has one phi that is for its branch alone.
bool CanBePassedBy(const Block& block, const std::vector<uint32_t>& uses) {
  if (block.nodes.size() != 1 || block.phis.size() > 1) return false;
  const Node& last = block.terminator();
  if (block.phis.empty()) return last.op == Op::kJump;
  const Node* phi = block.phis[0];
  return last.op == Op::kBranch && last.inputs[0] == phi && uses[phi->id] == 1 &&
         !IsFloating(phi->type) && last.inputs[1]->is_constant();
}

bool IsLoopHeader(const Block& block) { return block.nodes[0]->op == Op::kPoll; }

}  // namespace

size_t ThreadJumps(Graph& graph) {
  std::vector<uint32_t> uses(graph.node_count());
  graph.ForEachNode([&](const Node& node) {
    for (const Node* input : node.inputs) ++uses[input->id];
  });
  size_t changes = 0;
  // The blocks that only jump go second, as the first round is what empties their successors' phis.
  for (const bool with_phis : {true, false}) {
    for (Block* block : graph.blocks) {
      if (block->phis.empty() == with_phis || !CanBePassedBy(*block, uses)) continue;
      for (size_t edge = block->predecessors.size(); edge-- > 0;) {
        Block& from = *block->predecessors[edge];
        Block* to = Destination(*block, edge);
        // The block after a node that can throw must stay that node's alone.
        if (to == nullptr || IsLoopHeader(*to) || from.landing_pad() != nullptr ||
            std::ranges::count(from.successors, to) != 0) {
          continue;
        }
        const size_t old_edge = to->EdgeFrom(*block);
        for (Node* phi : to->phis) {
          ++uses[phi->inputs[old_edge]->id];
          graph.AddInput(*phi, phi->inputs[old_edge]);
        }
        to->predecessors.push_back(&from);
        std::ranges::replace(from.successors, block, to);
        RemovePredecessor(*block, edge);
        ++changes;
      }
    }
  }
  return changes;
}

}  // namespace kelpie::jit

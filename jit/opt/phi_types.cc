// Hopeful at first, so that a value which goes round a loop does not count against itself.

#include <vector>

#include "jit/opt/passes.h"

namespace kelpie::jit {

size_t FindPhiTypes(Graph& graph) {
  std::vector<Node*> unknown;
  std::vector<bool> reached(graph.node_count(), true);
  for (const Block* block : graph.blocks) {
    for (Node* phi : block->phis) {
      if (phi->type != Type::kRef || phi->non_null) continue;
      reached[unknown.emplace_back(phi)->id] = false;
    }
  }
  for (bool changed = true; changed;) {
    changed = false;
    for (Node* phi : unknown) {
      for (const Node* input : phi->inputs) {
        if (!reached[input->id]) continue;
        const bool first = !reached[phi->id];
        const bool non_null = input->non_null && (first || phi->non_null);
        const bool same_class = first || phi->exact_class == input->exact_class;
        vm::Class* exact_class = same_class ? input->exact_class : nullptr;
        changed |= first || non_null != phi->non_null || exact_class != phi->exact_class;
        reached[phi->id] = true;
        phi->non_null = non_null;
        phi->exact_class = exact_class;
      }
    }
  }
  return std::ranges::count_if(unknown, &Node::non_null);
}

}  // namespace kelpie::jit

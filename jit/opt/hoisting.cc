// A check that moves out of a loop becomes a trap to the top of the loop. If it fails, whether or
// not the loop would have got that far, the method's loops keep their checks from then on.

#include <vector>

#include "jit/front/builder.h"
#include "jit/opt/editing.h"
#include "jit/opt/loops.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

bool IsCheck(const Node& node) {
  return node.op == Op::kCastCheck || (node.op == Op::kCheck && !Returns(node.helper));
}

bool IsTest(const Node& node) {
  return IsCheck(node) || node.op == Op::kBranch || node.op == Op::kInstanceOf;
}

class Hoisting {
 public:
  explicit Hoisting(Graph& graph)
      : graph_(graph),
        b_(graph),
        dominators_(graph),
        loops_(graph, dominators_),
        guarded_(graph.blocks.size()) {}

  size_t Run() {
    size_t changes = 0;
    for (const Loop& loop : loops_.all()) {
      // Across a call, a value is no nearer in the frame than where it came from.
      if (loop.preheader == nullptr || loop.writes.everything()) continue;
      for (Block* block : loop.blocks) {
        bool guarded =
            block->cold || (block != loop.header && guarded_[dominators_.ParentOf(*block)]);
        changes += RemoveNodes(*block, [&](Node& node) {
          if (!guarded && TryToHoist(node, loop)) return true;
          guarded |= MayGuard(node, loop);
          return false;
        });
        guarded_[block->index] = guarded;
      }
    }
    return changes;
  }

 private:
  bool IsInvariant(const Node& node, const Loop& loop) const {
    return std::ranges::none_of(node.operands(),
                                [&](const Node* input) { return loops_.IsInside(*input, loop); });
  }

  // Whether a node that stays in the loop may be what makes a later, invariant one safe.
  bool MayGuard(const Node& node, const Loop& loop) const {
    if (!IsTest(node)) return false;
    const bool of_class = node.op == Op::kCastCheck || node.op == Op::kInstanceOf;
    return of_class ? !loops_.IsInside(*node.inputs[0], loop) : IsInvariant(node, loop);
  }

  bool TryToHoist(Node& node, const Loop& loop) {
    if (!IsInvariant(node, loop)) return false;
    if (IsCheck(node)) {
      const bool always_fails = node.inputs[0]->is_constant() && node.inputs[1]->is_constant();
      if (loop.entry == nullptr || always_fails) return false;
      graph_.CopyTrap(*loop.entry, node);
    } else if (node.op == Op::kLoad) {
      const bool steady = node.memory == Memory::kImmutable ||
                          (IsPlainAccess(node) && !loop.writes.MayChange(node));
      if (!steady) return false;
    } else if (!node.is_pure()) {
      return false;
    }
    b_.InsertBefore(loop.entry != nullptr ? *loop.entry : loop.preheader->terminator());
    b_.Append(&node);
    return true;
  }

  Graph& graph_;
  Builder b_;
  const Dominators dominators_;
  const Loops loops_;
  std::vector<bool> guarded_;  // By block: whether nothing more may move, at its end.
};

}  // namespace

size_t HoistInvariants(Graph& graph) { return Hoisting(graph).Run(); }

}  // namespace kelpie::jit

// In `for (i = first; i < limit; i++) a[i + offset]`, every index is in range if the first and the
// last are. Those two are checked before the loop, with a trap as in hoisting.cc.

#include <vector>

#include "jit/front/builder.h"
#include "jit/opt/editing.h"
#include "jit/opt/loops.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

constexpr int64_t kMostStride = 1 << 10;

// A variable that goes one way by a fixed stride, and a test that it passes on every turn.
struct Counter {
  const Node* phi;
  Node* first;
  int64_t stride;
  Node* limit;
  int64_t last_from_limit;  // The furthest value that passes the test, less the limit.
  const Block* from;        // It has passed in the blocks that this one dominates.
};

class RangeChecks {
 public:
  explicit RangeChecks(Graph& graph)
      : graph_(graph), b_(graph), dominators_(graph), loops_(graph, dominators_) {}

  size_t Run() {
    size_t changes = 0;
    for (const Loop& loop : loops_.all()) {
      if (loop.preheader == nullptr) continue;
      loop_ = &loop;
      counters_.clear();
      for (Block* block : loop.blocks) {
        if (block->predecessors.size() == 1) NoteEdge(*block->predecessors[0], *block);
        changes += RemoveNodes(*block, [&](const Node& node) {
          if (node.op != Op::kCheck) return false;
          if (node.has_trap()) NoteTest(Negate(node.condition), node, *block);
          return node.helper == Helper::kThrowIndex && Remove(node);
        });
      }
    }
    return changes;
  }

 private:
  bool IsInvariant(const Node* node) const { return !loops_.IsInside(*node, *loop_); }

  void NoteEdge(const Block& from, const Block& to) {
    const Node& branch = from.terminator();
    if (branch.op == Op::kBranch)
      NoteTest(&to == from.successors[0] ? branch.condition : Negate(branch.condition), branch, to);
  }

  // What each turn adds to a variable, or zero if that is not fixed.
  int64_t StrideOf(const Node& phi) const {
    const Block& header = *loop_->header;
    if (phi.op != Op::kPhi || phi.block != &header || phi.type != Type::kInt) return 0;
    const Node& next = *phi.inputs[header.EdgeFrom(*loop_->preheader) == 0 ? 1 : 0];
    const bool steps = next.op == Op::kAdd && next.inputs[0] == &phi &&
                       next.inputs[1]->is_constant() &&
                       std::ranges::count(phi.inputs, &next) + 1 == std::ssize(phi.inputs);
    return steps ? next.inputs[1]->number : 0;
  }

  Node* FirstOf(const Node& phi) const {
    return phi.inputs[loop_->header->EdgeFrom(*loop_->preheader)];
  }

  void NoteTest(Condition holds, const Node& test, const Block& from) {
    const Node& phi = *test.inputs[0];
    const int64_t stride = StrideOf(phi);
    const auto has_passed = [&](const Block* end) {
      return end == loop_->preheader || dominators_.Dominates(from, *end);
    };
    if (stride == 0 || !IsInvariant(test.inputs[1]) ||
        !std::ranges::all_of(loop_->header->predecessors, has_passed)) {
      return;
    }
    const bool strict = holds == Condition::kLess || holds == Condition::kGreater;
    const bool bounds = stride > 0
                            ? holds == Condition::kLess || holds == Condition::kLessEqual
                            : holds == Condition::kGreater || holds == Condition::kGreaterEqual;
    if (!bounds || std::abs(stride) > kMostStride) return;
    counters_.push_back(
        {&phi, FirstOf(phi), stride, test.inputs[1], strict ? (stride > 0 ? -1 : 1) : 0, &from});
  }

  bool Remove(const Node& check) {
    Node* index = check.inputs[0];
    Node* length = check.inputs[1];
    Node* offset = b_.Int(0);
    if (index->op == Op::kAdd) {
      const bool second = IsInvariant(index->inputs[1]);
      offset = index->inputs[second ? 1 : 0];
      index = index->inputs[second ? 0 : 1];
    }
    // Two variables with one stride stay the same distance apart.
    const int64_t stride = StrideOf(*index);
    const auto counter = std::ranges::find_if(counters_, [&](const Counter& candidate) {
      return candidate.stride == stride && dominators_.Dominates(*candidate.from, *check.block);
    });
    if (counter == counters_.end() || !IsInvariant(offset) || !IsInvariant(length)) return false;

    const bool is_certain = counter->phi == index && stride == 1 &&
                            counter->last_from_limit == -1 && counter->limit == length &&
                            offset->IsConstant(0) && counter->first->is_constant() &&
                            counter->first->number >= 0;
    if (is_certain) return true;
    if (loop_->entry == nullptr || check.block->cold) return false;
    b_.InsertBefore(*loop_->entry);
    offset = Widened(offset);
    if (counter->phi != index) {
      Node* distance = b_.Append(Op::kSubtract, Type::kLong,
                                 {Widened(FirstOf(*index)), Widened(counter->first)});
      offset = Sum(offset, distance);
    }
    Guard(*counter, offset, Widened(length));
    return true;
  }

  // In longs, so that nothing overflows.
  void Guard(const Counter& counter, Node* offset, Node* length) {
    Node* first = Widened(counter.first);
    Node* last = Sum(Widened(counter.limit), b_.Long(counter.last_from_limit));
    const bool up = counter.stride > 0;
    TrapIf(Condition::kLess, Sum(up ? first : last, offset), b_.Long(0));
    TrapIf(Condition::kGreaterEqual, Sum(up ? last : first, offset), length);
    // Nor must the step after the last one wrap round.
    if (counter.stride + counter.last_from_limit == 0) return;
    TrapIf(up ? Condition::kGreater : Condition::kLess, last,
           b_.Long((up ? INT32_MAX : INT32_MIN) - counter.stride));
  }

  Node* Widened(Node* value) { return b_.Convert(value, vm::Kind::kLong); }
  Node* Sum(Node* a, Node* b) { return b_.Binary(Op::kAdd, a, b); }

  void TrapIf(Condition condition, Node* a, Node* b) {
    if (Builder::Decide(condition, a, b) == false) return;
    Node* check = b_.Append(Op::kCheck, Type::kVoid, {a, b});
    check->condition = condition;
    graph_.CopyTrap(*loop_->entry, *check);
  }

  Graph& graph_;
  Builder b_;
  const Dominators dominators_;
  const Loops loops_;
  const Loop* loop_ = nullptr;
  std::vector<Counter> counters_;
};

}  // namespace

size_t RemoveRangeChecks(Graph& graph) { return RangeChecks(graph).Run(); }

}  // namespace kelpie::jit

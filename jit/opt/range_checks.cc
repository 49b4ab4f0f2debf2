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

  void NoteTest(Condition holds, const Node& test, const Block& from) {
    const Node& phi = *test.inputs[0];
    const Block& header = *loop_->header;
    if (phi.op != Op::kPhi || phi.block != &header || phi.type != Type::kInt) return;
    if (!IsInvariant(test.inputs[1])) return;
    const size_t way_in = header.EdgeFrom(*loop_->preheader);
    const Node& next = *phi.inputs[way_in == 0 ? 1 : 0];
    if (next.op != Op::kAdd || next.inputs[0] != &phi || !next.inputs[1]->is_constant()) return;
    for (size_t edge = 0; edge < phi.inputs.size(); ++edge) {
      if (edge == way_in) continue;
      const Node& other = *phi.inputs[edge];
      if (&other != &next || !dominators_.Dominates(from, *header.predecessors[edge])) return;
    }
    const int64_t stride = next.inputs[1]->number;
    const bool strict = holds == Condition::kLess || holds == Condition::kGreater;
    const bool bounds = stride > 0
                            ? holds == Condition::kLess || holds == Condition::kLessEqual
                            : holds == Condition::kGreater || holds == Condition::kGreaterEqual;
    if (!bounds || stride == 0 || std::abs(stride) > kMostStride) return;
    counters_.push_back({&phi, phi.inputs[way_in], stride, test.inputs[1],
                         strict ? (stride > 0 ? -1 : 1) : 0, &from});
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
    const auto counter = std::ranges::find_if(counters_, [&](const Counter& candidate) {
      return candidate.phi == index && dominators_.Dominates(*candidate.from, *check.block);
    });
    if (counter == counters_.end() || !IsInvariant(offset) || !IsInvariant(length)) return false;

    const bool is_certain = counter->stride == 1 && counter->last_from_limit == -1 &&
                            counter->limit == length && offset->IsConstant(0) &&
                            counter->first->is_constant() && counter->first->number >= 0;
    if (is_certain) return true;
    if (loop_->entry == nullptr || check.block->cold) return false;
    Guard(*counter, Widened(offset), Widened(length));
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

  Node* Widened(Node* value) {
    if (value->is_constant()) return b_.Long(value->number);
    Node* wide = b_.Make(Op::kConvert, Type::kLong, {value});
    wide->kind = vm::Kind::kLong;
    return loop_->Prepend(wide);
  }

  Node* Sum(Node* a, Node* b) {
    if (a->is_constant() && b->is_constant()) return b_.Long(a->number + b->number);
    if (a->is_constant()) std::swap(a, b);
    return b->IsConstant(0) ? a : loop_->Prepend(b_.Make(Op::kAdd, Type::kLong, {a, b}));
  }

  void TrapIf(Condition condition, Node* a, Node* b) {
    if (Builder::Decide(condition, a, b) == false) return;
    Node* check = b_.Make(Op::kCheck, Type::kVoid, {a, b});
    check->condition = condition;
    loop_->TrapAtEntry(graph_, *loop_->Prepend(check));
  }

  Graph& graph_;
  Builder b_;  // Only for nodes that are in no block yet.
  const Dominators dominators_;
  const Loops loops_;
  const Loop* loop_ = nullptr;
  std::vector<Counter> counters_;
};

}  // namespace

size_t RemoveRangeChecks(Graph& graph) { return RangeChecks(graph).Run(); }

}  // namespace kelpie::jit

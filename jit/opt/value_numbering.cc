#include <algorithm>
#include <array>
#include <bit>

#include "jit/front/builder.h"
#include "jit/opt/editing.h"
#include "jit/opt/folding.h"
#include "jit/opt/loops.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// Enough for the fields that a loop comes back to.
constexpr size_t kMaxKnownLoads = 32;

// How many equal nodes to try for one that dominates. Keeps a huge switch from taking quadratic
// time.
constexpr int kMaxProbes = 16;

// The orderings of two values in which a condition holds: less, equal and greater, from the low
// bit. Then the same with no sign.
uint8_t OrderingsOf(Condition condition) {
  constexpr std::array<uint8_t, 8> kOrderings = {022, 055, 051, 076, 054, 073, 015, 067};
  return kOrderings[static_cast<size_t>(condition)];
}

// The inputs and the number that decide a node's value, or whether it fails.
bool Congruent(const Node& a, const Node& b) {
  return a.op == b.op && a.type == b.type && a.kind == b.kind && a.condition == b.condition &&
         a.scale == b.scale && (a.number == b.number || a.op == Op::kCastCheck) &&
         std::ranges::equal(a.operands(), b.operands(), SameValue);
}

uint64_t Mix(uint64_t hash, const Node* input) {
  return hash * 8191 + (input->is_value() ? input->id : input->number);
}

bool IsNumbered(const Node& node) {
  return node.is_pure() || node.op == Op::kCastCheck || node.op == Op::kResolve ||
         (node.op == Op::kLoad && node.memory == Memory::kImmutable);
}

bool SamePlace(const Node& a, const Node& b) {
  return a.field == b.field && a.kind == b.kind && a.number == b.number &&
         SameValue(a.inputs[0], b.inputs[0]) && SameValue(a.inputs[1], b.inputs[1]);
}

class ValueNumbering {
 public:
  explicit ValueNumbering(Graph& graph)
      : graph_(graph),
        b_(graph),
        dominators_(graph),
        loops_(graph, dominators_),
        buckets_(std::bit_ceil(graph.node_count()), kEnd),
        visited_at_(graph.node_count()),
        accesses_at_end_(graph.blocks.size()) {}

  size_t Run() {
    for (Block* block : graph_.blocks) {
      InheritAccesses(*block);
      if (block->predecessors.size() == 1) LearnFromEdge(*block->predecessors[0], *block);
      const Node* thrower = block->thrower();
      failing_ = nullptr;
      changes_ += RemoveNodes(*block, [&](Node& node) {
        // What a node that can throw establishes holds only where it has not thrown.
        return failing_ == nullptr &&
               Visit(node, &node == thrower ? *block->successors[0] : *block);
      });
      if (failing_ != nullptr) CutAfter(*failing_);
      DecideBranch(*block);
      accesses_at_end_[block->index] = accesses_;
    }
    return changes_;
  }

 private:
  static constexpr uint32_t kEnd = ~0U;

  // A node; or if that is null, a fact about how `a` and `b` can be ordered.
  struct Entry {
    Node* node;
    const Block* from;  // It holds in the blocks that this one dominates.
    const Node* a = nullptr;
    const Node* b = nullptr;
    uint8_t orderings = 0;
    uint32_t next = kEnd;
  };

  uint32_t& Bucket(uint64_t hash) {
    return buckets_[hash * 0x9E3779B97F4A7C15 >> 32 & (buckets_.size() - 1)];
  }
  uint32_t& BucketOf(const Node& node) {
    uint64_t hash = static_cast<uint64_t>(node.op) + (node.has_trap() ? 0 : 31 * node.number);
    for (const Node* input : node.operands()) hash = Mix(hash, input);
    return Bucket(hash);
  }
  void Record(uint32_t& bucket, Entry entry) {
    entry.next = std::exchange(bucket, entries_.size());
    entries_.push_back(entry);
  }
  template <typename Visitor>
  void ForEachIn(uint32_t bucket, const Block& block, Visitor visit) const {
    for (int probes = 0; bucket != kEnd && probes < kMaxProbes; ++probes) {
      const Entry& entry = entries_[bucket];
      if (dominators_.Dominates(*entry.from, block)) visit(entry);
      bucket = entry.next;
    }
  }

  // ---- Comparisons. ----

  void Learn(Condition holds, Node* a, Node* b, const Block& from) {
    Record(Bucket(Mix(Mix(0, a), b)), {nullptr, &from, a, b, OrderingsOf(holds)});
    if (a->op != Op::kInstanceOf || holds != Condition::kNotEqual || !b->IsConstant(0)) return;
    Node& cast = *graph_.NewNode(Op::kCastCheck, Type::kVoid, a->inputs);
    Record(BucketOf(cast), {&cast, &from});
    Learn(Condition::kNotEqual, a->inputs[0], b_.Null(), from);
  }

  void LearnFromEdge(const Block& from, const Block& to) {
    const Node& branch = from.terminator();
    if (branch.op != Op::kBranch || IsFloating(branch.inputs[0]->type)) return;
    Learn(&to == from.successors[0] ? branch.condition : Negate(branch.condition), branch.inputs[0],
          branch.inputs[1], to);
  }

  uint8_t PossibleOrderings(const Node* a, const Node* b, const Block& block) {
    uint8_t possible = 077;
    ForEachIn(Bucket(Mix(Mix(0, a), b)), block, [&](const Entry& entry) {
      if (entry.node == nullptr && SameValue(entry.a, a) && SameValue(entry.b, b))
        possible &= entry.orderings;
    });
    return possible;
  }

  std::optional<bool> Outcome(const Node& test) {
    const Node* a = test.inputs[0];
    const Node* b = test.inputs[1];
    if (IsFloating(a->type)) return std::nullopt;
    if (const std::optional<bool> known = Builder::Decide(test.condition, a, b)) return known;
    const uint8_t possible = PossibleOrderings(a, b, *test.block);
    const auto rules_out = [possible](Condition condition) {
      const uint8_t both = possible & OrderingsOf(condition);
      return (both & 07) == 0 || (both & 070) == 0;
    };
    if (rules_out(test.condition)) return false;
    if (rules_out(Negate(test.condition))) return true;
    if (test.helper != Helper::kThrowIndex) return std::nullopt;

    const Node* mask = a->op == Op::kAnd && a->inputs[1]->is_constant() ? a->inputs[1] : nullptr;
    const bool is_masked = mask != nullptr && mask->number >= 0;
    const bool below = rules_out(Condition::kGreaterEqual) ||
                       (is_masked && b->is_constant() && mask->number < b->number);
    return below && (is_masked || (PossibleOrderings(a, b_.Int(0), *test.block) & 01) == 0)
               ? std::optional(false)
               : std::nullopt;
  }

  void DecideBranch(Block& block) {
    const Node& branch = block.terminator();
    // One that counts stays, or the profile would say that it has never run.
    if (branch.op != Op::kBranch || branch.number != 0) return;
    if (const std::optional<bool> taken = Outcome(branch)) {
      JumpInstead(block, *block.successors[*taken ? 0 : 1]);
      ++changes_;
    }
  }

  // What follows relies on the check, and so may be nonsense, such as a load of one class's field
  // from an object of another. No pass should reason about that.
  void CutAfter(const Node& check) {
    Block& block = *check.block;
    const size_t kept = std::ranges::find(block.nodes, &check) - block.nodes.begin() + 1;
    changes_ += (block.thrower() == &check ? EndAfter(graph_, *block.successors[0], 0)
                                           : EndAfter(graph_, block, kept))
                    ? 1
                    : 0;
  }

  // ---- Values. ----

  // Whether a check calls its helper, if that is known.
  std::optional<bool> Fails(const Node& check) {
    if (check.op == Op::kCheck) return Outcome(check);
    const std::optional<bool> fits = Fits(check);
    return fits ? std::optional(!*fits) : std::nullopt;
  }

  // Returns whether the node is redundant.
  bool Visit(Node& node, const Block& holds_from) {
    if (node.is_value()) visited_at_[node.id] = ++visits_;
    for (Node*& input : node.inputs) input = Resolved(input);
    if ((node.replacement = Folded(graph_, node)) != nullptr) return true;
    if (node.op == Op::kCheck || node.op == Op::kCastCheck) {
      const std::optional<bool> fails = Fails(node);
      if (fails == false) return true;
      if (fails == true && !Returns(node.helper)) failing_ = &node;
      if (failing_ != nullptr) return false;
    }
    if (node.op == Op::kCheck && !Returns(node.helper))
      Learn(Negate(node.condition), node.inputs[0], node.inputs[1], holds_from);
    if (IsNumbered(node)) {
      ForEachIn(BucketOf(node), *node.block, [&](const Entry& entry) {
        if (entry.node != nullptr && Congruent(*entry.node, node)) node.replacement = entry.node;
      });
      if (node.replacement != nullptr) return true;
      Record(BucketOf(node), {&node, &holds_from});
    }
    TrackMemory(node);
    return node.replacement != nullptr;
  }

  // ---- Memory. ----

  void InheritAccesses(const Block& block) {
    accesses_.clear();
    bool first = true;
    for (const Block* from : block.predecessors) {
      if (from->index >= block.index) continue;
      const std::vector<Node*>& theirs = accesses_at_end_[from->index];
      if (std::exchange(first, false)) accesses_ = theirs;
      std::erase_if(accesses_, [&](Node* mine) { return std::ranges::count(theirs, mine) == 0; });
    }
    const auto is_back = [&](const Block* from) { return from->index >= block.index; };
    if (std::ranges::none_of(block.predecessors, is_back)) return;
    const Loop* loop = loops_.Around(block);
    std::erase_if(accesses_, [&](const Node* known) {
      return loop == nullptr || loop->header != &block || loop->writes.MayChange(*known);
    });
  }

  void TrackMemory(Node& node) {
    Writes writes;
    writes.Add(node);
    if (!writes.nothing()) {
      // A new object is none of those that were there before it.
      const Node* base = node.op == Op::kStore && !writes.everything() ? node.inputs[0] : nullptr;
      std::erase_if(accesses_, [&](const Node* known) {
        const Node& other = *known->inputs[0];
        const bool is_older = base != nullptr && base->op == Op::kNew && other.op != Op::kPhi &&
                              (!other.is_value() || visited_at_[other.id] < visited_at_[base->id]);
        return !is_older && writes.MayChange(*known);
      });
    }
    if (!IsPlainAccess(node)) return;
    // Loading a narrow value back would truncate it.
    if (node.op == Op::kStore && vm::SizeOf(node.kind) < sizeof(int32_t)) return;
    for (Node* known : accesses_) {
      if (node.op == Op::kLoad && SamePlace(*known, node)) {
        node.replacement = known->op == Op::kLoad ? known : known->inputs[2];
        return;
      }
    }
    if (accesses_.size() == kMaxKnownLoads) accesses_.erase(accesses_.begin());
    accesses_.push_back(&node);
  }

  Graph& graph_;
  Builder b_;  // Only for constants.
  const Dominators dominators_;
  const Loops loops_;
  std::vector<uint32_t> buckets_;
  std::vector<Entry> entries_;
  std::vector<uint32_t> visited_at_;  // By node. Of two that dominate a third, which runs first.
  uint32_t visits_ = 0;
  const Node* failing_ = nullptr;  // A check in this block that always fails.
  std::vector<Node*> accesses_;    // The loads and stores whose value is still in memory.
  std::vector<std::vector<Node*>> accesses_at_end_;
  size_t changes_ = 0;
};

}  // namespace

size_t NumberValues(Graph& graph) { return ValueNumbering(graph).Run(); }

}  // namespace kelpie::jit

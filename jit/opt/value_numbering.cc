#include "jit/opt/value_numbering.h"

#include <algorithm>
#include <bit>

#include "jit/opt/dominators.h"
#include "jit/opt/optimiser.h"

namespace kelpie::jit {
namespace {

// Enough for the fields that straight-line code comes back to.
constexpr size_t kMaxKnownLoads = 16;

// How many equal nodes to try for one that dominates. Keeps a huge switch from taking quadratic
// time.
constexpr int kMaxProbes = 16;

bool SameValue(const Node* a, const Node* b) {
  return a == b ||
         (a->op == b->op && !a->is_value() && a->number == b->number && a->type == b->type);
}

bool Congruent(const Node& a, const Node& b) {
  return a.op == b.op && a.type == b.type && a.number == b.number && a.kind == b.kind &&
         a.condition == b.condition && a.scale == b.scale &&
         std::ranges::equal(a.inputs, b.inputs, SameValue);
}

size_t HashOf(const Node& node) {
  uint64_t hash = static_cast<uint64_t>(node.op) + 31 * node.number;
  for (const Node* input : node.inputs)
    hash = hash * 8191 + (input->is_value() ? input->id : input->number);
  return hash * 0x9E3779B97F4A7C15 >> 32;
}

bool IsNumbered(const Node& node) {
  return node.is_pure() || node.op == Op::kCastCheck || node.op == Op::kResolve ||
         (node.op == Op::kCheck && !Returns(node.helper)) ||
         (node.op == Op::kLoad && node.memory == Memory::kImmutable);
}

// A field at a known offset, or an element.
bool IsTracked(const Node& access) {
  return !access.is_volatile &&
         (access.memory == Memory::kElement ||
          (access.memory == Memory::kField && access.inputs[1]->IsConstant(0)));
}

bool MayAlias(const Node& a, const Node& b) {
  return a.memory == b.memory && a.kind == b.kind &&
         (a.memory == Memory::kElement || a.number == b.number);
}

class ValueNumbering {
 public:
  explicit ValueNumbering(Graph& graph)
      : graph_(graph),
        dominators_(graph),
        buckets_(std::bit_ceil(graph.node_count()), kEnd),
        accesses_at_end_(graph.blocks.size()) {}

  void Run() {
    for (Block* block : graph_.blocks) {
      accesses_.clear();
      if (block->predecessors.size() == 1) Inherit(*block->predecessors[0], *block);
      const Node* throwing = block->landing_pad() != nullptr ? block->nodes.end()[-2] : nullptr;
      bool pad_unused = false;
      std::erase_if(block->nodes, [&](Node* node) {
        // What a node that can throw establishes holds only where it has not thrown.
        const bool redundant = Visit(*node, node == throwing ? *block->successors[0] : *block);
        pad_unused |= redundant && node == throwing;
        return redundant;
      });
      if (pad_unused) block->successors.pop_back();
      accesses_at_end_[block->index] = accesses_;
    }
  }

 private:
  static constexpr uint32_t kEnd = ~0U;

  struct Entry {
    Node* node;
    const Block* from;  // It is available in the blocks that this one dominates.
    uint32_t next;
  };

  Node* Find(const Node& node, const Block& block) const {
    uint32_t i = buckets_[HashOf(node) & (buckets_.size() - 1)];
    for (int probes = 0; i != kEnd && probes < kMaxProbes; i = entries_[i].next, ++probes) {
      const Entry& entry = entries_[i];
      if (Congruent(*entry.node, node) && dominators_.Dominates(*entry.from, block))
        return entry.node;
    }
    return nullptr;
  }

  void Record(Node& node, const Block& from) {
    uint32_t& bucket = buckets_[HashOf(node) & (buckets_.size() - 1)];
    entries_.push_back({&node, &from, std::exchange(bucket, entries_.size())});
  }

  // Coming from a branch is as good as having passed a check of the opposite.
  void Inherit(const Block& predecessor, const Block& block) {
    accesses_ = accesses_at_end_[predecessor.index];
    const Node& branch = predecessor.terminator();
    if (branch.op != Op::kBranch || IsFloating(branch.inputs[0]->type)) return;
    Node& passed = *graph_.NewNode(Op::kCheck, Type::kVoid, branch.inputs);
    passed.condition =
        &block == predecessor.successors[0] ? Negate(branch.condition) : branch.condition;
    Record(passed, block);
  }

  // Returns whether the node is redundant.
  bool Visit(Node& node, const Block& holds_from) {
    for (Node*& input : node.inputs) input = Resolved(input);
    if (node.op == Op::kCheck && IsCertain(node)) return true;
    if (IsNumbered(node)) {
      node.replacement = Find(node, *node.block);
      if (node.replacement == nullptr) Record(node, holds_from);
      // Resolving may run a class's initialiser.
      if (node.replacement == nullptr && node.op == Op::kResolve) accesses_.clear();
    } else {
      TrackMemory(node);
    }
    return node.replacement != nullptr;
  }

  bool IsCertain(const Node& check) const {
    if (check.helper == Helper::kThrowNull) return check.inputs[0]->non_null;
    if (check.helper != Helper::kThrowIndex || !CountsUpFromZero(*check.inputs[0])) return false;
    Node signed_check = check;
    signed_check.condition = Condition::kGreaterEqual;
    return Find(signed_check, *check.block) != nullptr;
  }

  // Whether `index` is the `i` of `for (i = c; i < n; i++)` with c >= 0, and so is never negative.
  bool CountsUpFromZero(const Node& index) const {
    if (index.op != Op::kPhi) return false;
    const Block& header = *index.block;
    const Node& test = header.terminator();
    if (test.op != Op::kBranch || test.condition != Condition::kGreaterEqual ||
        Resolved(test.inputs[0]) != &index || header.successors[1]->predecessors.size() != 1) {
      return false;
    }
    for (size_t i = 0; i < index.inputs.size(); ++i) {
      const Node& input = *index.inputs[i];
      const bool is_start = input.is_constant() && input.number >= 0;
      const bool is_step = input.op == Op::kAdd && input.inputs[0] == &index &&
                           input.inputs[1]->IsConstant(1) &&
                           dominators_.Dominates(*header.successors[1], *header.predecessors[i]);
      if (!is_start && !is_step) return false;
    }
    return true;
  }

  void TrackMemory(Node& node) {
    const bool is_access = node.op == Op::kLoad || node.op == Op::kStore;
    if (!is_access || !IsTracked(node)) {
      const bool harmless =
          is_access ? node.memory == Memory::kRaw || (node.op == Op::kLoad && !node.is_volatile)
                    : node.op == Op::kNew || node.op >= Op::kJump;
      if (!harmless) accesses_.clear();
      return;
    }
    if (node.op == Op::kStore) {
      std::erase_if(accesses_, [&](const Node* known) { return MayAlias(*known, node); });
      // Loading a narrow value back would truncate it.
      if (vm::SizeOf(node.kind) < sizeof(int32_t)) return;
    }
    for (Node* known : accesses_) {
      if (node.op == Op::kLoad && MayAlias(*known, node) && known->number == node.number &&
          SameValue(known->inputs[0], node.inputs[0]) &&
          SameValue(known->inputs[1], node.inputs[1])) {
        node.replacement = known->op == Op::kLoad ? known : known->inputs[2];
        return;
      }
    }
    if (accesses_.size() == kMaxKnownLoads) accesses_.erase(accesses_.begin());
    accesses_.push_back(&node);
  }

  Graph& graph_;
  const Dominators dominators_;
  std::vector<uint32_t> buckets_;
  std::vector<Entry> entries_;
  std::vector<Node*> accesses_;  // The loads and stores whose value is still in memory.
  std::vector<std::vector<Node*>> accesses_at_end_;
};

}  // namespace

void NumberValues(Graph& graph) { ValueNumbering(graph).Run(); }

}  // namespace kelpie::jit

// A short loop gets a second one before it, which does several turns for each test and poll. The
// first loop then does the few turns that are left.

#include <unordered_map>

#include "jit/front/builder.h"
#include "jit/opt/counted/counted_loop.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

constexpr int32_t kTurns = 4;
// In a longer body, the test and the poll are little of the work.
constexpr size_t kMostNodes = 16;

// A reference's barrier is longer than any that this would save.
bool IsCheapToCopy(const Node* node) {
  if (node->op == Op::kStore) return node->kind != vm::Kind::kRef;
  if (node->op == Op::kCheck) return !Returns(node->helper);
  return node->is_removable() || node->op == Op::kCastCheck;
}

class Unrolling {
 public:
  Unrolling(Graph& graph, const CountedLoop& loop) : graph_(graph), b_(graph), loop_(loop) {}

  // Returns the new blocks, which belong just before the loop's header.
  std::array<Block*, 3> Run() {
    Block& before = *loop_.loop->preheader;
    Block& old_header = *loop_.loop->header;
    const float turns = old_header.frequency / kTurns;
    Block& header = NewBlock(turns);
    Block& body = NewBlock(turns);
    Block& after = NewBlock(before.frequency);
    before.successors = {&header};
    header.predecessors = {&before, &body};
    header.successors = {&body, &after};
    body.predecessors = after.predecessors = {&header};
    body.successors = {&header};
    after.successors = {&old_header};
    old_header.predecessors[loop_.entry_edge] = &after;
    old_header.frequency = before.frequency;

    // Below this, the last of the turns passes the test too.
    b_.InsertBefore(before.terminator());
    const int32_t span = (kTurns - 1) * loop_.stride;
    Node* bound = b_.Binary(
        Op::kSubtract, b_.Binary(Op::kMax, loop_.limit, b_.Int(INT32_MIN + span)), b_.Int(span));

    b_.InsertBefore(header.terminator());
    for (const Node* phi : old_header.phis) {
      Node* first = loop_.FirstOf(*phi);
      loop_.FirstOf(*phi) = copies_[phi] = b_.Phi(std::array{first, first});
    }
    Copy(*loop_.poll);
    counter_ = copies_[loop_.counter];
    Node& test = header.terminator();
    test.op = Op::kBranch;
    test.condition = Condition::kLess;
    graph_.AppendInputs(test, std::array{counter_, bound});

    b_.InsertBefore(body.terminator());
    for (turn_ = 0; turn_ < kTurns; ++turn_) CopyTurn();
    for (size_t i = 0; i < header.phis.size(); ++i)
      header.phis[i]->inputs[1] = copies_[old_header.phis[i]];
    return {&header, &body, &after};
  }

 private:
  Block& NewBlock(float frequency) {
    Block& block = *graph_.NewBlock();
    block.frequency = frequency;
    block.nodes.emplace_back(b_.Make(Op::kJump, Type::kVoid, {}))->block = &block;
    return block;
  }

  Node* CopyOf(Node* node) const {
    const auto found = copies_.find(node);
    return found != copies_.end() ? found->second : node;
  }

  Node& Copy(const Node& node) {
    Node& copy = *graph_.Clone(node);
    for (Node*& input : copy.inputs) input = CopyOf(input);
    return *(copies_[&node] = b_.Append(&copy));
  }

  void CopyTurn() {
    for (const Node* node : loop_.body) {
      Node& copy = Copy(*node);
      if (node->memory != Memory::kElement || !loop_.OffsetOf(*node->inputs[1])) continue;
      // The first turn's index was in range, so the others can be constant distances from it.
      copy.inputs[1] = first_indexes_.try_emplace(node, copy.inputs[1]).first->second;
      copy.number += int64_t{turn_} * loop_.stride * copy.scale;
    }
    std::vector<Node*> next;
    const auto& phis = loop_.loop->header->phis;
    for (const Node* phi : phis) next.push_back(CopyOf(loop_.NextOf(*phi)));
    for (size_t i = 0; i < phis.size(); ++i) copies_[phis[i]] = next[i];
    copies_[loop_.counter] = b_.Binary(Op::kAdd, counter_, b_.Int((turn_ + 1) * loop_.stride));
  }

  Graph& graph_;
  Builder b_;
  const CountedLoop& loop_;
  Node* counter_ = nullptr;
  int32_t turn_ = 0;
  std::unordered_map<const Node*, Node*> copies_;  // For this turn.
  std::unordered_map<const Node*, Node*> first_indexes_;
};

}  // namespace

size_t UnrollLoops(Graph& graph, bool has_profile) {
  const Loops loops(graph, Dominators(graph));
  std::vector<std::array<Block*, 3>> added(graph.blocks.size());
  size_t changes = 0;
  for (const CountedLoop& loop : CountedLoop::FindAll(loops, has_profile)) {
    // After a vector loop, only a few turns are left.
    if (loop.FirstOf(*loop.counter)->op == Op::kVectorLoop || loop.body.size() > kMostNodes ||
        !std::ranges::all_of(loop.body, IsCheapToCopy)) {
      continue;
    }
    // Until the end, the new blocks count as part of the one before them.
    for (Block* block : added[loop.loop->header->index] = Unrolling(graph, loop).Run())
      block->index = loop.loop->preheader->index;
    ++changes;
  }
  for (Block* block : std::exchange(graph.blocks, {})) {
    const std::array<Block*, 3>& before = added[block->index];
    if (before[0] != nullptr) graph.blocks.insert(graph.blocks.end(), before.begin(), before.end());
    graph.blocks.push_back(block);
  }
  for (size_t i = 0; i < graph.blocks.size(); ++i) graph.blocks[i]->index = i;
  return changes;
}

}  // namespace kelpie::jit

#include "jit/opt/counted/counted_loop.h"

namespace kelpie::jit {
namespace {

constexpr float kLeastTurns = 16;
constexpr int64_t kMostStride = 1 << 10;

// A way out that has never been taken is a trap.
bool TakeTest(CountedLoop& counted, const Node& test) {
  const bool is_branch = test.op == Op::kBranch;
  if (counted.counter != nullptr || !(is_branch || (test.op == Op::kCheck && test.has_trap())))
    return false;
  const bool stays_if_true =
      is_branch && std::ranges::count(counted.loop->blocks, test.block->successors[0]) != 0;
  const Condition stays = stays_if_true ? test.condition : Negate(test.condition);
  Node& phi = *test.inputs[0];
  if (!IsOneOf(stays, Condition::kLess, Condition::kLessEqual) || phi.op != Op::kPhi ||
      phi.type != Type::kInt || phi.block != counted.loop->header ||
      counted.Holds(*test.inputs[1])) {
    return false;
  }
  const Node& next = *counted.NextOf(phi);
  if (next.op != Op::kAdd || next.inputs[0] != &phi || !next.inputs[1]->is_constant()) return false;
  const int64_t stride = next.inputs[1]->number;
  if (stride <= 0 || stride > kMostStride) return false;
  counted.counter = &phi;
  counted.limit = test.inputs[1];
  counted.stride = static_cast<int32_t>(stride);
  return true;
}

std::optional<CountedLoop> Recognise(const Loops& loops, const Loop& loop) {
  const Block& header = *loop.header;
  if (header.predecessors.size() != 2) return std::nullopt;
  CountedLoop counted = {&loops, &loop, header.EdgeFrom(*loop.preheader)};
  for (const Block* block : loop.blocks) {
    if (block->landing_pad() != nullptr || (block != &header && block->predecessors.size() != 1))
      return std::nullopt;
    for (Node* node : block->nodes) {
      if (node->op == Op::kJump || TakeTest(counted, *node)) continue;
      if (node->op > Op::kJump) return std::nullopt;
      if (node->op == Op::kPoll && counted.poll == nullptr) {
        counted.poll = node;
      } else {
        counted.body.push_back(node);
      }
    }
  }
  return counted.counter != nullptr && counted.poll != nullptr ? std::optional(counted)
                                                               : std::nullopt;
}

}  // namespace

std::vector<CountedLoop> CountedLoop::FindAll(const Loops& loops, bool has_profile) {
  std::vector<CountedLoop> all;
  for (const Loop& loop : loops.all()) {
    if (loop.preheader == nullptr || loop.header->cold) continue;
    if (has_profile && loop.header->frequency < kLeastTurns * loop.preheader->frequency) continue;
    if (std::optional<CountedLoop> counted = Recognise(loops, loop))
      all.push_back(*std::move(counted));
  }
  return all;
}

std::optional<Node*> CountedLoop::OffsetOf(const Node& index) const {
  if (&index == counter) return nullptr;
  if (index.op != Op::kAdd) return std::nullopt;
  for (const size_t side : {0, 1}) {
    if (index.inputs[side] == counter && !Holds(*index.inputs[1 - side]))
      return index.inputs[1 - side];
  }
  return std::nullopt;
}

}  // namespace kelpie::jit

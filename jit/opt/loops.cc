#include "jit/opt/loops.h"

#include <ranges>

namespace kelpie::jit {

Loops::Loops(const Graph& graph, const Dominators& dominators) : around_(graph.blocks.size()) {
  for (Block* header : std::views::reverse(graph.blocks)) {
    const auto is_back = [&](const Block* from) { return from->index >= header->index; };
    if (std::ranges::none_of(header->predecessors, is_back)) continue;
    std::vector<Block*> latches;
    std::vector<Block*> ways_in;
    for (Block* from : header->predecessors) (is_back(from) ? latches : ways_in).push_back(from);
    const auto is_inside = [&](const Block* from) { return dominators.Dominates(*header, *from); };
    if (!std::ranges::all_of(latches, is_inside)) continue;

    Loop& loop = loops_.emplace_back(Loop{header});
    Gather(loop, std::move(latches));
    if (ways_in.size() != 1 || ways_in[0]->terminator().op != Op::kJump ||
        ways_in[0]->landing_pad() != nullptr) {
      continue;
    }
    loop.preheader = ways_in[0];
    const auto& nodes = loop.preheader->nodes;
    if (nodes.size() > 1 && nodes.end()[-2]->op == Op::kLoopEntry) loop.entry = nodes.end()[-2];
  }
  for (Block* block : graph.blocks) {
    for (Loop* loop = around_[block->index]; loop != nullptr; loop = loop->outer) {
      loop->blocks.push_back(block);
      if (loop->writes.everything()) continue;
      for (const Node* node : block->nodes) loop->writes.Add(*node);
    }
  }
}

// Walks back from the ends of the loop to its header, stepping over inner loops.
void Loops::Gather(Loop& loop, std::vector<Block*> work) {
  around_[loop.header->index] = &loop;
  while (!work.empty()) {
    const Block* block = work.back();
    work.pop_back();
    Loop* inner = around_[block->index];
    if (inner == nullptr) {
      around_[block->index] = &loop;
    } else {
      while (inner->outer != nullptr) inner = inner->outer;
      if (inner == &loop) continue;
      inner->outer = &loop;
      block = inner->header;
    }
    work.insert(work.end(), block->predecessors.begin(), block->predecessors.end());
  }
}

bool Loops::IsInside(const Node& node, const Loop& loop) const {
  const Loop* around = node.is_value() ? Around(*node.block) : nullptr;
  while (around != nullptr && around != &loop) around = around->outer;
  return around != nullptr;
}

}  // namespace kelpie::jit

// A cold block goes out of line, and has no say in which values get registers.

#include "jit/opt/loops.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// Of the turns of the loop that the block is in, or else of the method's calls.
constexpr float kColdShare = 0.004;

}  // namespace

size_t FindRareBlocks(Graph& graph) {
  const Dominators dominators(graph);
  const Loops loops(graph, dominators);
  for (Block* block : graph.blocks) {
    const Loop* loop = loops.Around(*block);
    if (loop != nullptr && loop->header == block) continue;
    block->cold |= block->frequency <= kColdShare * (loop != nullptr ? loop->header->frequency : 1);
  }
  return SpreadColdness(graph);
}

size_t SpreadColdness(Graph& graph) {
  graph.blocks[0]->cold = false;
  for (Block* block : std::span(graph.blocks).subspan(1)) {
    block->cold |= std::ranges::none_of(block->predecessors, [&](const Block* predecessor) {
      return predecessor->index < block->index && !predecessor->cold;
    });
  }
  return std::ranges::count_if(graph.blocks, &Block::cold);
}

}  // namespace kelpie::jit

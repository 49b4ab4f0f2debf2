#include "jit/back/liveness.h"

#include <algorithm>

namespace kelpie::jit {

template <typename Visitor>
void Liveness::ForEachUse(Visitor visit) const {
  for (const Block* block : graph_.blocks) {
    uint32_t at = ExtentOf(*block).first;
    for (const Node* node : block->nodes) {
      ++at;
      for (size_t i = 0; i < node->inputs.size(); ++i) {
        const bool cold = block->cold || i >= node->operands().size();
        if (node->inputs[i]->is_value()) visit(*node->inputs[i], Use{at, block, cold});
      }
    }
    for (const Block* successor : block->successors) {
      if (successor->phis.empty()) continue;
      const size_t edge = successor->EdgeFrom(*block);
      for (const Node* phi : successor->phis) {
        if (phi->inputs[edge]->is_value()) visit(*phi->inputs[edge], Use{at, block, block->cold});
      }
    }
  }
}

Liveness::Liveness(const Graph& graph)
    : graph_(graph), blocks_(graph.blocks.size()), values_(graph.node_count()) {
  uint32_t at = 0;
  for (const Block* block : graph.blocks) {
    const uint32_t first = ++at;
    for (const Node* phi : block->phis) values_[phi->id].hull = {first, first};
    for (const Node* node : block->nodes) {
      ++at;
      values_[node->id].hull = {at, at};
      if (node->is_call() && !block->cold) hot_calls_.push_back(at);
    }
    blocks_[block->index].extent = {first, at};
  }

  ForEachUse([this](const Node& value, Use) { ++values_[value.id].use_count; });
  uint32_t total = 0;
  for (ValueInfo& value : values_)
    value.first_use = std::exchange(total, total + std::exchange(value.use_count, 0));
  uses_.resize(total);
  ForEachUse([this](const Node& value, Use use) {
    ValueInfo& info = values_[value.id];
    uses_[info.first_use + info.use_count++] = use;
  });

  for (const Block* block : graph.blocks) {
    for (Node* phi : block->phis) {
      Spread(*phi);
      // Its predecessors write it.
      for (const Block* predecessor : block->predecessors) {
        values_[phi->id].hull.Cover({ExtentOf(*predecessor).last, ExtentOf(*predecessor).last});
      }
    }
    for (Node* node : block->nodes) Spread(*node);
  }
}

std::span<const Liveness::Use> Liveness::UsesOf(const Node& value) const {
  return std::span(uses_).subspan(values_[value.id].first_use, values_[value.id].use_count);
}

// Walks back from each use to the definition. That needs no fixed point, whatever shape the loops
// have.
void Liveness::Spread(Node& value) {
  Interval& hull = values_[value.id].hull;
  for (const Use use : UsesOf(value)) {
    hull.Cover({use.at, use.at});
    work_.push_back(use.block);
    while (!work_.empty()) {
      const Block& block = *work_.back();
      work_.pop_back();
      BlockInfo& info = blocks_[block.index];
      if (&block == value.block || (!info.live.empty() && info.live.back() == &value)) continue;
      info.live.push_back(&value);
      hull.Cover({info.extent.first, info.extent.first});
      for (const Block* predecessor : block.predecessors) {
        hull.Cover({ExtentOf(*predecessor).last, ExtentOf(*predecessor).last});
        work_.push_back(predecessor);
      }
    }
  }
}

uint32_t Liveness::NextHotUse(const Node& value, uint32_t from) const {
  const std::span<const Use> uses = UsesOf(value);
  const auto found = std::find_if(std::ranges::lower_bound(uses, from, {}, &Use::at), uses.end(),
                                  [](Use use) { return !use.cold; });
  return found != uses.end() ? found->at : kNever;
}

Liveness::Interval Liveness::HotLoopAt(const Block& block) const {
  Interval loop;
  for (const Block* predecessor : block.predecessors) {
    if (predecessor->index < block.index || predecessor->cold) continue;
    loop = {ExtentOf(block).first, std::max(loop.last, ExtentOf(*predecessor).last)};
  }
  return loop;
}

bool Liveness::HasHotCall(Interval interval) const {
  const auto call = std::ranges::lower_bound(hot_calls_, interval.first);
  return call != hot_calls_.end() && *call <= interval.last;
}

}  // namespace kelpie::jit

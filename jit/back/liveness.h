// Where each value is live and where it is used, with the graph's nodes numbered in a line.
#pragma once

#include <span>
#include <vector>

#include "jit/ir.h"

namespace kelpie::jit {

class Liveness {
 public:
  struct Interval {
    bool Overlaps(Interval other) const { return first <= other.last && other.first <= last; }
    void Cover(Interval other) {
      *this = {std::min(first, other.first), std::max(last, other.last)};
    }

    uint32_t first = 0;
    uint32_t last = 0;
  };

  static constexpr uint32_t kNever = ~0U;

  explicit Liveness(const Graph& graph);

  // A block's phis are all at its `first`, and its nodes follow.
  Interval ExtentOf(const Block& block) const { return blocks_[block.index].extent; }

  // Without the block's own phis.
  const std::vector<Node*>& LiveInto(const Block& block) const { return blocks_[block.index].live; }

  // Holds every place where the value is live, and may hold more.
  Interval HullOf(const Node& value) const { return values_[value.id].hull; }

  // The first use at or after `from` that is not in a cold block, nor by a trap; or kNever.
  uint32_t NextHotUse(const Node& value, uint32_t from) const;

  // From a loop's header to its last back edge that is not cold. Empty if it is no such header.
  Interval HotLoopAt(const Block& block) const;
  bool HasHotCall(Interval interval) const;

 private:
  struct Use {
    uint32_t at;
    const Block* block;
    bool cold;
  };
  struct ValueInfo {
    Interval hull;
    uint32_t first_use = 0;
    uint32_t use_count = 0;
  };
  struct BlockInfo {
    Interval extent;
    std::vector<Node*> live;
  };

  // Calls `visit(value, use)` in the order of the uses. A phi uses its inputs at the ends of its
  // predecessors.
  template <typename Visitor>
  void ForEachUse(Visitor visit) const;
  std::span<const Use> UsesOf(const Node& value) const;
  void Spread(Node& value);

  const Graph& graph_;
  std::vector<BlockInfo> blocks_;
  std::vector<ValueInfo> values_;
  std::vector<Use> uses_;
  std::vector<uint32_t> hot_calls_;
  std::vector<const Block*> work_;
};

}  // namespace kelpie::jit

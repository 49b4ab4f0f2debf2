// Which blocks dominate which, in constant time.
#pragma once

#include <vector>

#include "jit/ir.h"

namespace kelpie::jit {

class Dominators {
 public:
  explicit Dominators(const Graph& graph);

  // Whether every path to `block` goes through `dominator`. A block dominates itself.
  bool Dominates(const Block& dominator, const Block& block) const {
    const Entry& outer = entries_[dominator.index];
    return entries_[block.index].first - outer.first < outer.size;
  }

  // The index of the nearest block that dominates this one, other than itself.
  uint32_t ParentOf(const Block& block) const { return entries_[block.index].parent; }

 private:
  static constexpr uint32_t kUnknown = ~0U;

  // A block and those that it dominates are numbered consecutively.
  struct Entry {
    uint32_t parent = kUnknown;
    uint32_t first = 0;
    uint32_t size = 1;
    uint32_t used = 1;
  };

  uint32_t CommonDominator(uint32_t a, uint32_t b) const;

  std::vector<Entry> entries_;
};

}  // namespace kelpie::jit

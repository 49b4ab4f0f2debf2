#include "jit/opt/dominators.h"

namespace kelpie::jit {

// Cooper, Harvey and Kennedy's iteration. A dominator always has the lower index.
Dominators::Dominators(const Graph& graph) : entries_(graph.blocks.size()) {
  entries_[0].parent = 0;
  for (bool changed = true; changed;) {
    changed = false;
    for (const Block* block : std::span(graph.blocks).subspan(1)) {
      uint32_t parent = kUnknown;
      for (const Block* predecessor : block->predecessors) {
        if (entries_[predecessor->index].parent == kUnknown) continue;
        parent =
            parent == kUnknown ? predecessor->index : CommonDominator(parent, predecessor->index);
      }
      changed |= std::exchange(entries_[block->index].parent, parent) != parent;
    }
  }
  for (size_t i = entries_.size(); i-- > 1;) entries_[entries_[i].parent].size += entries_[i].size;
  for (Entry& entry : std::span(entries_).subspan(1)) {
    Entry& parent = entries_[entry.parent];
    entry.first = parent.first + std::exchange(parent.used, parent.used + entry.size);
  }
}

uint32_t Dominators::CommonDominator(uint32_t a, uint32_t b) const {
  while (a != b) {
    uint32_t& later = a > b ? a : b;
    later = entries_[later].parent;
  }
  return a;
}

}  // namespace kelpie::jit

// The graph's loops, other than those with more than one way in.
#pragma once

#include <deque>
#include <vector>

#include "jit/opt/dominators.h"
#include "jit/opt/writes.h"

namespace kelpie::jit {

struct Loop {
  Block* header = nullptr;
  Loop* outer = nullptr;
  Block* preheader = nullptr;       // Its only way in, which leads nowhere else. Or null.
  const Node* entry = nullptr;      // The kLoopEntry at the end of that, or null.
  std::vector<Block*> blocks = {};  // In order, with those of inner loops.
  Writes writes = {};
};

class Loops {
 public:
  Loops(const Graph& graph, const Dominators& dominators);

  // Inner ones first.
  const std::deque<Loop>& all() const { return loops_; }
  // The innermost, or null.
  const Loop* Around(const Block& block) const { return around_[block.index]; }
  bool IsInside(const Node& node, const Loop& loop) const;

 private:
  void Gather(Loop& loop, std::vector<Block*> work);

  std::deque<Loop> loops_;
  std::vector<Loop*> around_;
};

}  // namespace kelpie::jit

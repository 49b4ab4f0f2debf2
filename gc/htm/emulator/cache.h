// A model of a set-associative cache. It holds no data: it only says which line has to leave.
#pragma once

#include <cstdint>
#include <vector>

#include "gc/htm/emulation.h"

namespace kelpie::gc::htm {

class Cache {
 public:
  Cache(CacheGeometry geometry, bool true_lru);

  // Uses the line numbered `line`, which chooses its set. `tag` is any non-zero name for it.
  // Returns the tag of the line that this evicts, or zero.
  uint64_t Access(uint64_t line, uint64_t tag);
  // Empties the way that holds the line, if one does.
  void Invalidate(uint64_t line, uint64_t tag);

 private:
  size_t Victim(size_t set) const;
  void Touch(size_t set, size_t way);

  size_t ways_;
  size_t sets_;
  bool true_lru_;
  std::vector<uint64_t> tags_;
  std::vector<uint64_t> last_uses_;  // For true LRU.
  uint64_t clock_ = 0;

  // For pseudo-LRU, a binary tree over each set's ways. Bit n is node n, whose children are 2n and
  // 2n+1; it points to the half that was used less recently.
  std::vector<uint64_t> trees_;
};

}  // namespace kelpie::gc::htm

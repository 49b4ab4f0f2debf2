// How much memory outside the heap some lists may take between them. It is for lists that can be
// given up, such as those of the slots that refer into a region which does not have to move.
#pragma once

#include <algorithm>
#include <atomic>
#include <utility>
#include <vector>

#include "gc/space/region.h"
#include "gc/trace/high_water.h"
#include "plans/htm/toolkit.h"

namespace kelpie::plans::htm {

class Allowance {
 public:
  // One part in this many of the heap's greatest size.
  static constexpr size_t kShare = 16;
  // A list is never refused this much, so that a few long ones cannot starve the many short ones.
  // With one for each region, it comes to little.
  static constexpr size_t kShortList = kRegionSize / 128;

  explicit Allowance(size_t heap_bytes) : most_(heap_bytes / kShare) {}

  // Any thread may call these two. The first counts a list's growth to `size` bytes, which takes
  // `more` of them; or returns false, and then the list must not grow.
  bool TryTake(size_t more, size_t size);
  void Return(size_t bytes) { taken_ -= bytes; }

  // For the collector, after each use of the lists. Once a spike is over, what they have freed goes
  // back to the system.
  void Trim();

  // These are for a vector that grows in no other way. Each holds whatever lock guards it.
  template <typename T>
  bool TryAppend(std::vector<T>& list, T element) {
    if (list.size() == list.capacity()) {
      constexpr size_t kFirstCapacity = 8;
      const size_t more = std::max(list.size(), kFirstCapacity);
      if (!TryTake(more * sizeof(T), (list.size() + more) * sizeof(T))) return false;
      list.reserve(list.size() + more);
    }
    list.push_back(element);
    return true;
  }
  // Empties the list, and gives its elements to the caller.
  template <typename T>
  std::vector<T> Release(std::vector<T>& list) {
    Return(list.capacity() * sizeof(T));
    return std::exchange(list, {});
  }

 private:
  const size_t most_;
  std::atomic<size_t> taken_ = 0;
  std::atomic<size_t> peak_ = 0;  // Since the last Trim().
  gc::HighWater high_water_;
};

}  // namespace kelpie::plans::htm

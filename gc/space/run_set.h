// A set of free address ranges that merges neighbours and finds the best fit.
#pragma once

#include <map>
#include <set>
#include <utility>

#include "gc/base/units.h"

namespace kelpie::gc {

class RunSet {
 public:
  void Add(Range run);

  // Removes `bytes` from the smallest run that has them. Returns an empty range if none does.
  Range Take(size_t bytes);

  // Removes the largest run, or `most` bytes of it and the rest of their last page. Returns an
  // empty range if there is none.
  Range TakeLargest(size_t most = ~size_t{0});

  // Removes one whole run.
  void Remove(Range run);

  size_t bytes() const { return bytes_; }

 private:
  std::map<Address, Address> end_by_begin_;
  std::set<std::pair<size_t, Address>> by_size_;
  size_t bytes_ = 0;
};

}  // namespace kelpie::gc

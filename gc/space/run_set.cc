#include "gc/space/run_set.h"

#include <algorithm>
#include <iterator>

namespace kelpie::gc {

void RunSet::Add(Range run) {
  if (run.empty()) return;
  if (const auto after = end_by_begin_.find(run.end); after != end_by_begin_.end()) {
    run.end = after->second;
    Remove({after->first, after->second});
  }
  if (const auto next = end_by_begin_.lower_bound(run.begin); next != end_by_begin_.begin()) {
    if (const auto before = std::prev(next); before->second == run.begin) {
      run.begin = before->first;
      Remove({before->first, before->second});
    }
  }
  end_by_begin_.emplace(run.begin, run.end);
  by_size_.emplace(run.size(), run.begin);
  bytes_ += run.size();
}

Range RunSet::Take(size_t bytes) {
  const auto fit = by_size_.lower_bound({bytes, 0});
  if (fit == by_size_.end()) return {};
  const Range run = {fit->second, fit->second + fit->first};
  Remove(run);
  Add({run.begin + bytes, run.end});
  return {run.begin, run.begin + bytes};
}

Range RunSet::TakeLargest(size_t most) {
  if (by_size_.empty()) return {};
  const auto [size, begin] = *by_size_.rbegin();
  const Address end =
      most < size ? std::min(AlignUp(begin + most, kPageSize), begin + size) : begin + size;
  Remove({begin, begin + size});
  Add({end, begin + size});
  return {begin, end};
}

void RunSet::Remove(Range run) {
  end_by_begin_.erase(run.begin);
  by_size_.erase({run.size(), run.begin});
  bytes_ -= run.size();
}

}  // namespace kelpie::gc

#include "gc/report/utilisation.h"

#include <algorithm>

namespace kelpie::gc {

Utilisation::Utilisation(std::vector<std::pair<Nanos, Nanos>> pauses) {
  std::ranges::sort(pauses);
  for (const auto& [start, end] : pauses) {
    if (!pauses_.empty() && start <= pauses_.back().second) {
      pauses_.back().second = std::max(pauses_.back().second, end);
    } else {
      pauses_.emplace_back(start, end);
    }
  }
}

// Some worst window begins with a pause.
double Utilisation::MinimumOver(Nanos window) const {
  Nanos worst = 0;
  Nanos begun = 0;  // The total of the pauses from `first` up to `next`.
  size_t next = 0;
  for (const auto& [start, end] : pauses_) {
    const Nanos close = start + window;
    for (; next < pauses_.size() && pauses_[next].first < close; ++next)
      begun += pauses_[next].second - pauses_[next].first;
    worst = std::max(worst, begun - std::max<Nanos>(0, pauses_[next - 1].second - close));
    begun -= end - start;
  }
  return 1 - static_cast<double>(worst) / static_cast<double>(window);
}

}  // namespace kelpie::gc

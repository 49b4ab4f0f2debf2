// Minimum mutator utilisation: the least share of any window of time for which a thread could run.
#pragma once

#include <utility>
#include <vector>

#include "gc/base/units.h"

namespace kelpie::gc {

class Utilisation {
 public:
  // The start and end of each of one thread's pauses, in any order. They may overlap.
  explicit Utilisation(std::vector<std::pair<Nanos, Nanos>> pauses);

  // From zero to one.
  double MinimumOver(Nanos window) const;

 private:
  std::vector<std::pair<Nanos, Nanos>> pauses_;  // In order, and apart.
};

}  // namespace kelpie::gc

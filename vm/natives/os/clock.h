// The time of day.
#pragma once

#include <chrono>

#include "gc/base/host.h"

namespace kelpie::vm {

// Since 1970. Every seeded run begins at the same moment, the start of 2020.
inline gc::Nanos WallClock() {
  constexpr gc::Nanos kSeededStart = 1'577'836'800 * gc::kSecond;
  if (gc::host().seeded()) return kSeededStart + gc::host().Now();
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace kelpie::vm

// Builds and rewires a random graph in the heap, and the same graph in ordinary memory to check it
// by.
#pragma once

#include <cstdint>
#include <string>

#include "tests/gc/mock_runtime.h"

namespace kelpie::gc::testing {

// Returns the first difference between the two, or nothing.
std::string ExerciseRandomGraph(MockThread& thread, uint64_t seed, int steps);

}  // namespace kelpie::gc::testing

// How a negative control is judged.
#pragma once

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {

// Expects some seed to make the command `broken` fail with a message that matches `failure`, and
// the real kelpie, with `sound_options`, to pass that seed.
inline void ExpectExposed(const Words& broken, const Words& sound_options,
                          const std::string& arguments, const std::string& failure) {
  std::string errors;
  for (int seed = 1; seed <= 20; ++seed) {
    const Words run = Split("--verify --seed=" + std::to_string(seed) + " " + arguments);
    const Outcome outcome = Execute(broken + Words{"-cp", ClassPath()} + run);
    errors += outcome.err;
    if (outcome.status == 0 || !::testing::Value(outcome.err, ::testing::ContainsRegex(failure)))
      continue;
    EXPECT_EQ(Kelpie(sound_options + run).status, 0) << "the real one fails too";
    return;
  }
  FAIL() << "no seed exposed it\n" << errors;
}

}  // namespace kelpie::testing

// How a negative control is judged.
#pragma once

#include <gmock/gmock.h>

#include <algorithm>

#include "tests/support/run.h"

namespace kelpie::testing {

// The end of a --hold, for ten seconds. Races.java wakes half way through.
inline const std::string kLongHold = ":10000000";

struct Control {
  std::string name;       // Of the build that has one protection taken out.
  std::string arguments;  // The run that exposes it,
  Words holds;            // with the values of --hold that make sure of that.
  std::string failure;    // A regular expression for what it then says.
  std::string plan = "htm";
  bool verify = true;  // False if it is for the program to notice.
};

inline std::string NameOfControl(const ::testing::TestParamInfo<Control>& control) {
  return Identifier(control.param.name + control.param.arguments);
}

// The start of a seeded command. Each seed also has a class path of another length, which moves
// everything that start-up allocates. The heap is so large that only the program starts
// collections.
inline Words SeededOptions(int seed, const Words& holds) {
  Words options = {"-cp", ClassPath() + ":" + std::string(seed * 37 % 200, 'x'), "-Xms256m",
                   "-Xmx256m", "--seed=" + std::to_string(seed)};
  for (const std::string& hold : holds) options.push_back("--hold=" + hold);
  return options;
}

inline int ControlSeeds() { return Setting("KELPIE_SEEDS", 2); }

// Expects every seed to make the command `broken` fail with the control's message, and with that of
// no other control of its plan, unless that has the same one; and the real plan to pass.
inline void ExpectExposed(const Words& broken, const Words& real, const Control& control,
                          const std::vector<Control>& all) {
  for (int seed = 1; seed <= ControlSeeds() && !::testing::Test::HasFailure(); ++seed) {
    const Words run = SeededOptions(seed, control.holds) +
                      Split((control.verify ? "--verify " : "") + control.arguments);
    const Outcome outcome = Execute(broken + run);
    EXPECT_NE(outcome.status, 0) << outcome;
    EXPECT_THAT(outcome.err, ::testing::ContainsRegex(control.failure)) << outcome;
    for (const Control& other : all) {
      if (other.plan != control.plan || other.failure == control.failure) continue;
      EXPECT_THAT(outcome.err, ::testing::Not(::testing::ContainsRegex(other.failure)));
    }
    const Outcome sound = Execute(real + run);
    EXPECT_EQ(sound.status, 0) << "the real one fails too: " << sound;
  }
}

}  // namespace kelpie::testing

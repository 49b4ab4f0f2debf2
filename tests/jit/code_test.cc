// What a compiled method keeps of the compiler's tables.

#include "jit/code.h"

#include <gtest/gtest.h>

namespace kelpie::jit {
namespace {

// "bci:layout" for each level, innermost first.
std::string Chain(const CompiledMethod& compiled, const Safepoint& safepoint) {
  std::string text;
  for (uint32_t i = safepoint.position; i != Position::kNoCaller;) {
    const Position& position = compiled.positions.at(i);
    text += std::to_string(position.bci) + ":" + std::string(compiled.LayoutAt(position)) + " ";
    i = position.caller;
  }
  return text;
}

TEST(Sealing, KeepsOnlyWhatSafepointsNeed) {
  const std::vector<std::string> layouts = {"", "unused", "ML.I", "J."};
  const std::vector<Position> positions = {
      {nullptr, 10, Position::kNoCaller, 1},
      {nullptr, 11, Position::kNoCaller, 2},
      {nullptr, 12, 0},
      {nullptr, 13, 1, 3},
      {nullptr, 14, 1},
  };
  CompiledMethod compiled;
  for (const uint32_t position : {4, 3, 3}) compiled.safepoints.push_back({.position = position});
  compiled.Seal(positions, layouts);

  EXPECT_EQ(Chain(compiled, compiled.safepoints[0]), "14: 11:ML.I ");
  EXPECT_EQ(Chain(compiled, compiled.safepoints[1]), "13:J. 11:ML.I ");
  EXPECT_EQ(Chain(compiled, compiled.safepoints[2]), "13:J. 11:ML.I ");
  EXPECT_EQ(compiled.positions.capacity(), 3);
  EXPECT_EQ(compiled.safepoints.capacity(), 3);
  EXPECT_EQ(compiled.layouts.find("unused"), std::string::npos);
}

}  // namespace
}  // namespace kelpie::jit

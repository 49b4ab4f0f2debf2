// Runs Kelpie, HotSpot and other commands, for the tests that treat them as a user would.
#pragma once

#include <filesystem>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/names.h"

namespace kelpie::testing {

using Words = std::vector<std::string>;

// Splits at spaces.
Words Split(std::string_view text);
Words operator+(Words first, const Words& second);

struct Outcome {
  int status = 0;  // As a shell gives it: 128 and up for a signal, 124 for a hang.
  std::string out;
  std::string err;
  Words command;
};

// The command, its status and its standard error.
std::ostream& operator<<(std::ostream& stream, const Outcome& outcome);

Outcome Execute(const Words& command, std::string_view input = "");

// Both run with every example and test program on the class path.
Outcome Kelpie(const Words& arguments, std::string_view input = "");
Outcome HotSpot(const Words& arguments, std::string_view input = "");
inline Outcome Kelpie(std::string_view arguments) { return Kelpie(Split(arguments)); }
std::string ClassPath();

// A program of the JDK: "javac".
std::string JdkTool(std::string_view name);

// Expects Kelpie with `options` to succeed, with HotSpot's output for `program`.
Outcome ExpectSameAsHotSpot(const Words& options, const Words& program);

// The same, and gives access to the run's --stats.
class Measured {
 public:
  Measured(const Words& options, const Words& program);
  Measured(std::string_view options, std::string_view program)
      : Measured(Split(options), Split(program)) {}

  // `path` is like "/pauses/count".
  double operator[](const std::string& path) const;

  const std::string& json() const { return json_; }
  const Outcome& outcome() const { return outcome_; }

 private:
  std::string json_;
  Outcome outcome_;
};

// In the test's temporary folder. Writing makes the folders that lead to it.
std::filesystem::path Scratch(const std::string& name);
std::filesystem::path WriteFile(const std::string& name, std::string_view contents);
std::string ReadFile(const std::filesystem::path& path);

}  // namespace kelpie::testing

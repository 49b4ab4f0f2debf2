// What to tell someone who has given an option that Kelpie does not have.

#include <algorithm>
#include <array>
#include <numeric>

#include "vm/launcher/option_table.h"

namespace kelpie::vm {
namespace {

struct JavaOption {
  std::string_view prefix;
  std::string_view advice;
};

// The first that matches counts.
constexpr std::array kJavaOptions = std::to_array<JavaOption>({
    {"-javaagent", "Kelpie does not support agents, so leave it out"},
    {"-agent", "Kelpie does not support agents, so leave it out"},
    {"-Xbootclasspath", "only -Xbootclasspath/a:PATH is left in Java 17"},
    {"--patch-module", "Kelpie cannot patch a module; put a whole new one on the module path"},
    {"--enable-preview", "Kelpie runs no preview features; compile with --release 17"},
});

constexpr size_t kMostTypos = 2;

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = std::exchange(diagonal, row[i]) + (c == b[i - 1] ? 0 : 1);
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string AdviceForUnknown(std::string_view name) {
  for (const auto& [prefix, advice] : kJavaOptions) {
    if (name.starts_with(prefix)) return std::string(advice);
  }
  std::vector<std::string> known;
  for (const Option& option : Options()) {
    if (!option.help.empty()) known.insert(known.end(), option.names.begin(), option.names.end());
  }
  for (const gc::PlanInfo& plan : gc::RegisteredPlans()) {
    for (const gc::TuningOption& option : plan.options) known.push_back("--" + option.name);
  }
  const auto distance = [&](std::string_view other) { return EditDistance(name, other); };
  const std::string nearest = std::ranges::min(known, {}, distance);
  const bool close = distance(nearest) <= std::min(kMostTypos, name.size() / 3);
  return close ? fmt::format("did you mean {}?", nearest) : "see --help";
}

}  // namespace kelpie::vm

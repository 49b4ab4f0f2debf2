#include "tools/capacity/results.h"

#include <fmt/core.h>

#include <cmath>
#include <map>
#include <vector>

namespace kelpie::capacity {
namespace {

// By the kind of access, and then in the order measured: by size, and by state.
std::map<std::string, std::vector<Result>> Grouped(std::span<const Result> results) {
  std::map<std::string, std::vector<Result>> groups;
  for (const Result& result : results)
    groups[fmt::format("{}-bit {}s", result.setup.bits, result.access())].push_back(result);
  return groups;
}

std::string Attempts(const Result& result) {
  return result.attempts != 0 ? std::to_string(result.attempts) : "";
}

// `height` gives a share of the axis.
void Plot(std::ostream& out, const std::vector<Result>& group, std::string_view top,
          double (*height)(const Result&)) {
  constexpr std::array kColours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000"};
  const double low = std::log2(group.front().setup.bytes);
  const double span = std::max(1.0, std::log2(group.back().setup.bytes) - low);
  out << fmt::format(
      R"(<path d="M0 0V120H340" fill="none" stroke="#888"/><text x="-4" y="4" text-anchor="end">{}</text>)"
      R"(<text x="-4" y="124" text-anchor="end">0</text>)",
      top);
  for (size_t bytes = gc::kKiB; bytes <= group.back().setup.bytes; bytes *= span > 6 ? 8 : 2) {
    if (bytes < group.front().setup.bytes) continue;
    out << fmt::format(R"(<text x="{:.0f}" y="136" text-anchor="middle">{}</text>)",
                       340 * (std::log2(bytes) - low) / span, gc::FormatSize(bytes));
  }
  for (size_t state = 0; state < kStateNames.size(); ++state) {
    out << fmt::format(R"(<text x="{}" y="152" fill="{}">{}</text>)", 70 * state,
                       kColours.at(state), kStateNames.at(state))
        << fmt::format(R"(<polyline fill="none" stroke="{}" stroke-width="{}" points=")",
                       kColours.at(state), 9 - 2 * state);
    for (size_t i = state; i < group.size(); i += kStateNames.size()) {
      out << fmt::format("{:.1f},{:.1f} ", 340 * (std::log2(group[i].setup.bytes) - low) / span,
                         120 * (1 - height(group[i])));
    }
    out << "\"/>\n";
  }
}

}  // namespace

void WriteTable(std::ostream& out, std::string_view source, std::span<const Result> results) {
  out << source
      << "\nEach cell is the share of first attempts that commit, and the median attempts until "
         "one does.\n";
  for (const auto& [title, group] : Grouped(results)) {
    out << fmt::format("\n{:14}", title);
    for (const std::string_view state : kStateNames) out << fmt::format("{:>13}", state);
    for (const Result& result : group) {
      if (result.setup.state == State::kFresh)
        out << fmt::format("\n{:>14}", gc::FormatSize(result.setup.bytes));
      out << fmt::format("{:6.0f}% {:>5}", 100 * result.success_rate,
                         result.attempts != 0 ? Attempts(result) : "never");
    }
    out << '\n';
  }
}

void WriteCsv(std::ostream& out, std::string_view htm, std::span<const Result> results) {
  out << "htm,access,bits,state,bytes,success_rate,attempts_until_commit\n";
  for (const Result& result : results) {
    out << fmt::format("{},{},{},{},{},{:.4f},{}\n", htm, result.access(), result.setup.bits,
                       result.state(), result.setup.bytes, result.success_rate, Attempts(result));
  }
}

void WritePlots(std::ostream& out, std::string_view source, std::span<const Result> results) {
  const auto groups = Grouped(results);
  out << fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 {}" font-family="sans-serif" font-size="12">)"
      R"(<rect width="100%" height="100%" fill="white"/><text x="10" y="20" font-size="10">{}</text>)",
      40 + 200 * groups.size(), source);
  int y = 65;
  for (const auto& [title, group] : groups) {
    out << fmt::format(
        R"svg(<g transform="translate(60 {})"><text y="-12">{}: success rate</text>)svg", y, title);
    Plot(out, group, "100%", [](const Result& result) { return result.success_rate; });
    out << fmt::format(
        R"svg(</g><g transform="translate(500 {})"><text y="-12">{}: attempts until commit</text>)svg",
        y, title);
    Plot(out, group, fmt::format("over {}", Experiment::kMaxAttempts), [](const Result& result) {
      return result.attempts != 0 ? result.attempts / (Experiment::kMaxAttempts + 1.0) : 1;
    });
    out << "</g>\n";
    y += 200;
  }
  out << "</svg>\n";
}

}  // namespace kelpie::capacity

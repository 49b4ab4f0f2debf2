#include "gc/report/report.h"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "gc/base/check.h"
#include "gc/report/utilisation.h"

namespace kelpie::gc {
namespace {

using Json = nlohmann::json;

constexpr int kFormatVersion = 1;
constexpr std::string_view kPage =
#include "gc/report/page.inc"
    ;
constexpr std::string_view kDataBegins = R"(<script type="application/json" id="runs">)";
constexpr std::string_view kDataEnds = "</script>";

// The run is cut into this many slices of time, so that a page's size does not grow with it.
constexpr Nanos kSlices = 400;
constexpr size_t kLargestFile = 64 * kMiB;
constexpr int kDeepestData = 8;

double Millis(Nanos nanos) { return static_cast<double>(nanos) / kMillisecond; }

// The lowest and highest sample of each slice, which keeps a sawtooth's outline.
Json HeapUse(const Timeline& timeline, Nanos duration) {
  std::map<Nanos, std::pair<Timeline::HeapUse, Timeline::HeapUse>> slices;
  timeline.heap_use.ForEach([&](const Timeline::HeapUse& use) {
    auto& [low, high] = slices.try_emplace(use.time * kSlices / duration, use, use).first->second;
    if (use.used < low.used) low = use;
    if (use.used >= high.used) high = use;
  });
  Json points = Json::array();
  for (auto& [slice, ends] : slices) {
    if (ends.first.time > ends.second.time) std::swap(ends.first, ends.second);
    for (const Timeline::HeapUse& use : {ends.first, ends.second})
      points.push_back({Millis(use.time), use.used, use.limit});
  }
  return points;
}

Json RegionMaps(const Timeline& timeline, Nanos duration) {
  std::map<Nanos, const Timeline::RegionMap*> slices;
  timeline.maps.ForEach([&](const Timeline::RegionMap& map) {
    slices.try_emplace(map.time * kSlices / duration, &map);
  });
  Json maps = Json::array();
  for (const auto& [slice, map] : slices) {
    std::string owners;
    for (const uint8_t owner : map->owners) owners += static_cast<char>('0' + owner);
    maps.push_back({Millis(map->time), map->regions * kRegionSize, owners});
  }
  return maps;
}

// Pairs of a number of nines, as in 99.9%, and microseconds.
Json PausePercentiles(const Durations& pauses) {
  Json points = Json::array();
  for (int step = 0; pauses.count() != 0; ++step) {
    const double nines = step / 20.0;
    const double above = std::pow(10, -nines);
    points.push_back(
        {nines, static_cast<double>(pauses.Percentile(std::max(1 - above, 1e-9))) / kMicrosecond});
    if (above * static_cast<double>(pauses.count()) < 1) break;
  }
  return points;
}

// Pairs of a window in milliseconds, and the utilisation of the thread that did worst in it.
Json UtilisationCurve(const Timeline& timeline, Nanos duration) {
  std::map<uint32_t, std::vector<std::pair<Nanos, Nanos>>> pauses;
  timeline.events.ForEach([&](const Timeline::Event& event) {
    if (event.kind == Timeline::Kind::kPause)
      pauses[event.track].emplace_back(event.start, event.end);
  });
  std::vector<Utilisation> threads;
  threads.reserve(pauses.size());
  for (auto& [track, list] : pauses) threads.emplace_back(std::move(list));

  Json points = Json::array();
  for (Nanos decade = kMicrosecond; decade <= duration; decade *= 10) {
    for (const Nanos tenths : {10, 14, 20, 30, 50, 70}) {
      const Nanos window = decade * tenths / 10;
      double least = 1;
      for (const Utilisation& thread : threads) least = std::min(least, thread.MinimumOver(window));
      if (window <= duration) points.push_back({Millis(window), least});
    }
  }
  return points;
}

std::string Dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

bool IsRun(const Json& run) {
  const auto has_list = [&](const char* key) { return run.contains(key) && run[key].is_array(); };
  return run.contains("command") && run.contains("stats") &&
         std::ranges::all_of(std::array{"spaces", "heap", "maps", "pauses", "utilisation"},
                             has_list);
}

}  // namespace

void Report::AddRun(Heap& heap, const std::string& command) {
  const Timeline& timeline = *heap.timeline();
  const Nanos duration = host().Now();
  Json spaces = Json::array();
  for (const BufferedSpace* space : heap.buffered_spaces()) spaces.push_back(space->name());
  runs_.push_back(Dump({
      {"version", kFormatVersion},
      {"command", command},
      {"virtual_time", host().seeded()},
      {"transactions", heap.TransactionsInWords()},
      {"duration_ms", Millis(duration)},
      {"stats", Json::parse(heap.StatsAsJson())},
      {"spaces", spaces},
      {"heap", HeapUse(timeline, duration)},
      {"maps", RegionMaps(timeline, duration)},
      {"pauses", PausePercentiles(heap.stats().pauses)},
      {"utilisation", UtilisationCurve(timeline, duration)},
  }));
}

void Report::AddFile(const std::string& path) {
  const auto refuse = [&](std::string_view why) {
    throw UsageError(fmt::format("cannot use {}: {}", path, why));
  };
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(path, error);
  if (error) refuse(error.message());
  if (size > kLargestFile) refuse("it is over 64 MB; give a page that --report wrote");
  std::ostringstream contents;
  contents << std::ifstream(path).rdbuf();

  std::string_view text = contents.view();
  const size_t begin = text.find(kDataBegins);
  if (begin == std::string::npos)
    refuse("it holds no runs; give a page as --report wrote it, in UTF-8");
  text = text.substr(begin + kDataBegins.size());
  const auto shallow = [](int depth, Json::parse_event_t, Json&) { return depth <= kDeepestData; };
  const Json runs =
      Json::parse(text.substr(0, text.find(kDataEnds)), shallow, /*allow_exceptions=*/false);
  if (!runs.is_array()) refuse("it is damaged; make it again with --report");
  for (const Json& run : runs) {
    if (run.contains("version") && run["version"] != kFormatVersion)
      refuse("it is from a later Kelpie; compare it with that one");
    if (!IsRun(run)) refuse("it is damaged; make it again with --report");
    runs_.push_back(Dump(run));
  }
}

void Report::Write(std::ostream& out) const {
  const size_t data = kPage.find(kDataBegins) + kDataBegins.size();
  out << kPage.substr(0, data) << '[';
  for (const std::string& run : runs_) {
    out << (&run == runs_.data() ? "" : ",\n");
    // So that no text of the user's can end the element.
    for (const char c : run) c == '<' ? out << "\\u003c" : out << c;
  }
  out << ']' << kPage.substr(data);
}

}  // namespace kelpie::gc

#include "gc/report/trace_file.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <set>

namespace kelpie::gc {
namespace {

using Kind = Timeline::Kind;

std::string Quoted(const std::string& text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string Micros(Nanos nanos) {
  return fmt::format("{}.{:03}", nanos / kMicrosecond, nanos % kMicrosecond);
}

std::string Slice(const Timeline::Event& event) {
  constexpr std::array kCategories = {"collection", "phase", "pause", "transaction", "transaction"};
  const std::string name = event.kind == Kind::kCollection
                               ? fmt::format("collection ({})", event.name)
                           : event.kind == Kind::kPause ? fmt::format("pause: {}", event.name)
                                                        : event.name;
  const std::string arguments = event.kind == Kind::kCollection || event.kind == Kind::kPhase
                                    ? fmt::format(R"("collection":{})", event.number)
                                : event.kind == Kind::kPause || event.number == kStarted
                                    ? ""
                                    : fmt::format(R"("status":"{:#x}")", event.number);
  return fmt::format(
      R"({{"ph":"X","pid":1,"tid":{},"ts":{},"dur":{},"cat":"{}","name":{},"args":{{{}}}}})",
      event.track, Micros(event.start), Micros(event.end - event.start),
      kCategories.at(static_cast<size_t>(event.kind)), Quoted(name), arguments);
}

std::string Naming(const char* what, uint32_t track, const std::string& name) {
  return fmt::format(R"({{"ph":"M","pid":1,"tid":{},"name":"{}_name","args":{{"name":{}}}}})",
                     track, what, Quoted(name));
}

}  // namespace

void WriteTrace(const Heap& heap, std::ostream& out) {
  const Timeline& timeline = *heap.timeline();
  std::vector<Timeline::Event> events;
  for (const auto* list : {&timeline.events, &timeline.transactions}) {
    list->ForEach([&](const Timeline::Event& event) { events.push_back(event); });
  }
  // What contains another comes first.
  std::ranges::sort(
      events, {}, [](const Timeline::Event& event) { return std::pair(event.start, -event.end); });

  out << "{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n"
      << Naming("process", Timeline::kCollector, "kelpie --plan=" + heap.plan_info().name);
  timeline.names.ForEach([&](const Timeline::TrackName& entry) {
    out << ",\n" << Naming("thread", entry.track, *entry.name);
  });
  std::set<uint32_t> workers;
  for (const Timeline::Event& event : events) {
    if (event.track < Timeline::kFirstThread && workers.insert(event.track).second) {
      const uint32_t worker = event.track - Timeline::kCollector;
      out << ",\n"
          << Naming("thread", event.track,
                    worker == 0 ? "collector" : fmt::format("collector {}", worker));
    }
    out << ",\n" << Slice(event);
  }
  timeline.heap_use.ForEach([&](const Timeline::HeapUse& use) {
    out << ",\n"
        << fmt::format(
               R"({{"ph":"C","pid":1,"ts":{},"name":"heap bytes","args":{{"used":{},"limit":{}}}}})",
               Micros(use.time), use.used, use.limit);
  });
  out << "\n]}\n";
}

}  // namespace kelpie::gc

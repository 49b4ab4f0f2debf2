#include "gc/observe/meter.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

namespace kelpie::gc {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kFormatVersion = 1;

Json DescribeCounts(const TransactionCounts& counts) {
  return {{"commits", counts.commits.load()},
          {"aborts",
           {{"conflict", counts.conflict_aborts.load()},
            {"capacity", counts.capacity_aborts.load()},
            {"explicit", counts.explicit_aborts.load()},
            {"other", counts.other_aborts.load()}}}};
}

Json Describe(const Durations& durations) {
  const auto micros = [](Nanos nanos) { return static_cast<double>(nanos) / kMicrosecond; };
  return {{"count", durations.count()},
          {"total_us", micros(durations.total())},
          {"p50_us", micros(durations.Percentile(0.5))},
          {"p99_us", micros(durations.Percentile(0.99))},
          {"max_us", micros(durations.max())}};
}

// The names of the plan and of how transactions ran are left empty.
Json Describe(const Stats& stats) {
  Json own = Json::object();
  for (const auto& [name, count] : stats.counters) own[name] = count.load();
  return {
      {"version", kFormatVersion},
      {"plan", ""},
      {"htm", ""},
      {"collections", stats.collections.load()},
      {"bytes_allocated", stats.bytes_allocated.load()},
      {"bytes_copied", stats.bytes_copied.load()},
      {"bytes_copied_concurrently", stats.bytes_copied_concurrently.load()},
      {"batches", stats.batches.load()},
      {"fallbacks", stats.fallbacks.load()},
      {"popular_regions", stats.popular_regions.load()},
      {"allocation_stalls", stats.stalls.count()},
      {"stalls", Describe(stats.stalls)},
      {"pauses", Describe(stats.pauses)},
      {"brief_pauses",
       {{"completed", stats.brief_pauses.completed.load()},
        {"postponed", stats.brief_pauses.postponed.load()},
        {"led_by_mutators", stats.brief_pauses.led_by_mutators.load()},
        {"finished_by_mutators", stats.brief_pauses.finished_by_mutators.load()}}},
      {"transactions",
       {{"collector", DescribeCounts(stats.collector_transactions)},
        {"mutator", DescribeCounts(stats.mutator_transactions)}}},
      {"counters", own},
  };
}

double Millis(Nanos nanos) { return static_cast<double>(nanos) / kMillisecond; }
double Rounded(double value) { return std::round(value * 1e6) / 1e6; }

// Nothing goes below zero, as bytes_allocated could when a buffer's unused part is taken back.
void Subtract(Json& later, const Json& earlier) {
  if (later.is_object()) {
    for (const auto& [key, value] : earlier.items()) Subtract(later[key], value);
  } else if (later.is_number_float()) {
    later = Rounded(std::max(0.0, later.get<double>() - earlier.get<double>()));
  } else if (later.is_number()) {
    later = std::max(later, earlier).get<uint64_t>() - earlier.get<uint64_t>();
  }
}

double Utilisation(double held, double span) {
  return span > 0 ? Rounded(std::max(0.0, 1 - held / span)) : 1;
}

std::string Dump(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json Read(const Stats& stats, const Meter::Phases& phases) {
  Json json = Describe(stats);
  const Nanos compiler = stats.compiler_cpu.load();
  const Nanos collector = host().CpuTime(Host::Whose::kCollector);
  const Nanos total = host().CpuTime(Host::Whose::kProcess);
  json["elapsed_ms"] = Millis(host().Now());
  json["stopped_ms"] = Millis(stats.stopped.load() + stats.brief_pauses.stopped.load());
  json["cpu_ms"] = {{"mutators", Millis(total - collector - compiler)},
                    {"collector", Millis(collector)},
                    {"compiler", Millis(compiler)},
                    {"total", Millis(total)}};
  json["phases"] = Json::object();
  for (const auto& [name, sum] : phases)
    json["phases"][name] = {{"count", sum.first}, {"total_ms", Millis(sum.second)}};
  return json;
}

}  // namespace

struct Meter::Readings {
  Json at_begin, at_end, at_freeze;  // Each is null until then.
};

Meter::Meter(Stats& stats, Arena& arena)
    : stats_(stats), arena_(arena), readings_(std::make_unique<Readings>()) {}
Meter::~Meter() = default;

void Meter::NotePeak() {
  const size_t peak = arena_.TakePeak();
  run_.peak_bytes = std::max(run_.peak_bytes, peak);
  if (window_began_.load() != kForever) window_.peak_bytes = std::max(window_.peak_bytes, peak);
}

void Meter::BeginWindow() {
  const std::scoped_lock guard(lock_);
  NotePeak();
  window_pauses_.Clear();
  window_stalls_.Clear();
  std::ranges::fill(window_.most_held_within, window_.most_held = 0);
  window_.peak_bytes = arena_.used();
  window_.live_bytes = last_live_bytes_;
  window_.live_is_exact = false;
  readings_->at_begin = Read(stats_, phases_);
  readings_->at_end = nullptr;
  window_began_.store(host().Now());
}

void Meter::EndWindow() {
  const std::scoped_lock guard(lock_);
  NotePeak();
  if (window_began_.exchange(kForever) != kForever) readings_->at_end = Read(stats_, phases_);
}

void Meter::Freeze() {
  EndWindow();
  const std::scoped_lock guard(lock_);
  readings_->at_freeze = Read(stats_, phases_);
}

void Meter::NotePause(Thread& thread, Nanos start, Nanos length) {
  const Nanos end = start + length;
  const Nanos began = window_began_.load();
  RecentPauses& pauses = thread.pauses_;
  pauses.Add(start, end);
  const auto note = [&](Extremes& extremes, Nanos from, Nanos held_before) {
    RaiseTo(extremes.most_held, pauses.total() - held_before);
    for (size_t i = 0; i < kSpans.size(); ++i) {
      RaiseTo(extremes.most_held_within[i],
              pauses.total() - pauses.TotalAt(std::max(from, end - kSpans[i])));
    }
  };
  stats_.pauses.Record(length);
  note(run_, 0, 0);
  if (end < began) return;
  if (std::exchange(pauses.window_began, began) != began)
    pauses.total_before_window = pauses.TotalAt(std::max(began, start));
  window_pauses_.Record(end - std::max(start, began));
  note(window_, began, pauses.total_before_window);
}

void Meter::NoteStall(Nanos length) {
  stats_.stalls.Record(length);
  if (window_began_.load() != kForever) window_stalls_.Record(length);
}

// A phase's total leaves out those inside it, so that the totals add up.
Nanos Meter::TimePhase(const char* name, Nanos start, const std::function<void()>& body) {
  const Nanos before = in_phases_;
  body();
  const Nanos length = host().Now() - start;
  const std::scoped_lock guard(lock_);
  auto found = phases_.find(name);
  if (found == phases_.end()) found = phases_.try_emplace(name).first;
  ++found->second.first;
  found->second.second += length - (in_phases_ - before);
  in_phases_ = before + length;
  return length;
}

void Meter::NoteLive(size_t bytes, bool after_whole_collection) {
  const std::scoped_lock guard(lock_);
  last_live_bytes_ = bytes;
  const auto note = [&](Extremes& extremes) {
    if (!extremes.live_is_exact || (after_whole_collection && bytes > extremes.live_bytes))
      extremes.live_bytes = bytes;
    extremes.live_is_exact |= after_whole_collection;
  };
  note(run_);
  if (window_began_.load() != kForever) note(window_);
}

std::string Meter::ToJson(std::string_view command, std::string_view plan, std::string_view htm) {
  const std::scoped_lock guard(lock_);
  NotePeak();
  const auto describe = [](Json& json, const Extremes& extremes) {
    json["heap"] = {{"live_bytes", extremes.live_bytes}, {"peak_bytes", extremes.peak_bytes}};
    json["utilisation"] = Utilisation(
        std::max<double>(Millis(extremes.most_held), json["stopped_ms"]), json["elapsed_ms"]);
    for (size_t i = 0; i < kSpans.size(); ++i) {
      json["minimum_utilisation"][fmt::format("{}ms", kSpans[i] / kMillisecond)] =
          Utilisation(Millis(extremes.most_held_within[i]), Millis(kSpans[i]));
    }
  };
  Json run = readings_->at_freeze.is_null() ? Read(stats_, phases_) : readings_->at_freeze;
  Json window = readings_->at_end.is_null() ? run : readings_->at_end;
  describe(run, run_);
  run.update({{"plan", plan}, {"htm", htm}, {"command", command}});
  if (readings_->at_begin.is_null()) return Dump(run);

  const Json& begin = readings_->at_begin;
  Subtract(window, begin);
  for (const char* key : {"version", "plan", "htm"}) window.erase(key);
  window.update({{"pauses", Describe(window_pauses_)},
                 {"stalls", Describe(window_stalls_)},
                 {"start_ms", begin["elapsed_ms"]}});
  describe(window, window_);
  run["measured"] = window;
  return Dump(run);
}

}  // namespace kelpie::gc

#include "vm/launcher/option_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "gc/base/log.h"
#include "vm/launcher/hotspot_options.h"

namespace kelpie::vm {
namespace {

using gc::PlanInfo;

// As a user would write it.
std::string Spell(size_t size) {
  size_t unit = 0;
  for (; size != 0 && size % gc::kKiB == 0 && unit < 3; size /= gc::kKiB) ++unit;
  return fmt::format("{}{}", size, std::array{"", "k", "m", "g"}[unit]);
}

template <std::string CommandLine::* kFile>
Option Output(std::string_view name, std::string_view value, std::string_view help) {
  Option option(name, value, help, [](CommandLine& c, Value v) { c.*kFile = v; });
  option.names_output = true;
  return option;
}

void SetConcurrent(CommandLine& c, Value value) {
  c.vm.concurrent_patterns = List(value);
  std::erase(c.vm.concurrent_patterns, "annotated");
  std::ranges::replace(c.vm.concurrent_patterns, std::string("all"), std::string("*"));
}

void SetHtm(CommandLine& c, Value value) {
  if (value != "auto" && value != "rtm" && value != "emulated" && value != "off")
    Refuse("choose auto, rtm, emulated or off");
  c.htm = value;
}

void SetEmulator(CommandLine& c, Value value) {
  for (const std::string& setting : List(value)) c.emulator.Set(setting);
  c.emulator.Validate();
}

std::vector<Option> OptionsOfTheCollector() {
  using Action = CommandLine::Action;
  return {
      {"--plan", "=NAME", "the collector (default: htm)",
       [](CommandLine& c, Value v) { c.vm.heap.plan = v; }},
      {"--plan-library", "=FILE.so", "load more plans",
       [](CommandLine& c, Value v) { gc::LoadPlanLibrary(c.plan_libraries.emplace_back(v)); }},
      {"--list-plans", "", "list the collectors",
       [](CommandLine& c, Value) { c.action = Action::kListPlans; }},
      {"--concurrent", "=annotated|all|PATTERN,...",
       "which classes go to concurrent regions; patterns take * and ?", SetConcurrent,
       &PlanInfo::concurrent_regions},
      {"--htm", "=auto|rtm|emulated|off",
       "how transactions run (default: rtm if it works, else off)", SetHtm,
       &PlanInfo::transactions},
      {"--emulator", "=NAME=VALUE,...",
       "write-cache, write-ways, read-cache, read-ways, replacement, pages, abort-every, fault",
       SetEmulator, &PlanInfo::transactions},
      {"--carriers", "=N", "how many Java threads run at once (default: processors)",
       [](CommandLine& c, Value v) { c.vm.carriers = Number(v, 1, kMaxThreads); }},
      {"--gc-threads", "=N", "collector threads",
       [](CommandLine& c, Value v) { c.vm.heap.gc_threads = Number(v, 1, kMaxThreads); },
       &PlanInfo::parallel},
      {"--reference-size", "=4|8",
       "bytes in a reference (default: 4 if the plan allows, in up to 32g)",
       [](CommandLine& c, Value v) {
         if (v != "4" && v != "8") Refuse("choose 4 or 8");
         c.vm.heap.reference_size = Number(v, 4, 8);
       }},
      {"--pretouch", "", "take the heap's page faults at the start",
       [](CommandLine& c, Value) { c.vm.heap.pretouch = true; }},
      {"--huge-pages", "=on|off", "huge pages for the heap (default: on, unless it is pre-touched)",
       [](CommandLine& c, Value v) {
         if (v != "on" && v != "off") Refuse("choose on or off");
         c.huge_pages = v == "on";
       }},
      {"--stress", "=SIZE", "collect after every SIZE allocated",
       [](CommandLine& c, Value v) { c.vm.heap.stress_bytes = Size(v, 1, kLargestHeap); }},
      {"--hold-after", "=PHASE",
       "to measure a barrier: stay at the end of that phase until a thread needs the collector",
       [](CommandLine& c, Value v) { c.vm.heap.hold_after = v; }, &PlanInfo::concurrent},
      {"--verify", "", "check the heap before and after each collection, and the compiler",
       [](CommandLine& c, Value) { c.vm.heap.verify = true; }},
      {"--seed", "=N", "run on one OS thread, in virtual time, repeatably",
       [](CommandLine& c, Value v) { c.seed = Number(v, 0, UINT64_MAX); }},
      {"--freeze", "=N",
       "in a seeded run, freeze a carrier or the collector for 20 ms at one step in N",
       [](CommandLine& c, Value v) { c.freeze_every = Number(v, 1, UINT64_MAX); }},
      {"--hold", "=POINT:MICROS",
       "in a seeded run, freeze each thread that reaches that point of the collector's code",
       [](CommandLine& c, Value v) { c.holds.push_back(gc::Hold::Parse(v)); }},
  };
}

std::vector<Option> OptionsThatShowThings() {
  using Action = CommandLine::Action;
  return {
      {"--log", "=gc|collections|jit|class[=info|debug]", "log to standard error",
       [](CommandLine&, Value v) { std::ranges::for_each(List(v), gc::Log::Enable); }},
      Output<&CommandLine::stats>("--stats", "=FILE.json", "write statistics at exit"),
      Output<&CommandLine::trace>("--trace", "=FILE.json",
                                  "write phases, pauses and transactions, for Perfetto"),
      Output<&CommandLine::report>("--report", "=FILE.html", "write a page of charts"),
      {"--compare", "=FILE.html",
       "add an earlier report to that page; repeatable; needs no program",
       [](CommandLine& c, Value v) { c.compared_files.push_back(v); }},
      {"--perf-map", "", "name compiled code for perf, in /tmp/perf-PID.map, and link its frames",
       [](CommandLine& c, Value) { c.vm.perf_map = true; }},
      {"--dump-asm", "=Class.method", "list a method's machine code; Class.* for all",
       [](CommandLine& c, Value v) {
         std::ranges::copy(List(v), std::back_inserter(c.vm.dump_asm));
       }},
      {"--hot-calls", "=N", "optimise a method after N calls; 0 is at once (default: 1000)",
       SetHotCalls},
      {"-Xbatch", "", "optimise on the program's threads, and not beside them",
       [](CommandLine& c, Value) { c.vm.batch = true; }},
      {"--no-escape-analysis", "",
       "allocate every object, even one that compiled code could do without",
       [](CommandLine& c, Value) { c.vm.escape_analysis = false; }},
      {"--verify-compiler", "", "check the compiler's graph after each pass, and not the heap",
       [](CommandLine& c, Value) { c.vm.verify_compiler = true; }},
      {"--stress-traps", "=N", "leave optimised code for quick code at random, at one chance in N",
       [](CommandLine& c, Value v) { c.vm.trap_stress = Number(v, 1, 1'000'000'000); }},
      {"--version -version", "", "print the version",
       [](CommandLine& c, Value) { c.action = Action::kVersion; }},
      {"--help -help -h -?", "", "print this",
       [](CommandLine& c, Value) { c.action = Action::kHelp; }},
  };
}

std::string HelpLine(const std::string& usage, std::string_view help) {
  constexpr size_t kColumn = 24;
  return fmt::format("  {:{}}{}{}\n", usage, kColumn,
                     usage.size() < kColumn ? "" : fmt::format("\n  {:{}}", "", kColumn), help);
}

}  // namespace

uint64_t Number(Value text, uint64_t min, uint64_t max) {
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || number < min || number > max) {
    Refuse("give a whole number from {} to {}", min, max);
  }
  return number;
}

size_t Size(Value text, size_t min, size_t max) {
  const std::optional<size_t> size = gc::ParseSize(text);
  if (!size) Refuse("give a size such as 256k, 64m or 2g");
  if (*size < min || *size > max) Refuse("give a size from {} to {}", Spell(min), Spell(max));
  return *size;
}

std::vector<std::string> List(Value text) {
  std::vector<std::string> items;
  for (size_t start = 0; start <= text.size(); start += items.back().size() + 1) {
    items.push_back(text.substr(start, text.find(',', start) - start));
    if (items.back().empty()) Refuse("give one or more names, separated by commas");
  }
  return items;
}

const std::vector<Option>& Options() {
  static const std::vector<Option> kOptions = [] {
    std::vector<Option> all;
    for (const auto group : {UsualOptionsOfJava, OptionsOfModules, OtherOptionsOfJava,
                             OptionsOfTheCollector, OptionsThatShowThings})
      std::ranges::move(group(), std::back_inserter(all));
    return all;
  }();
  return kOptions;
}

std::string HelpText() {
  std::string text =
      "Usage: kelpie [options] (MainClass | -jar app.jar | -m module | Program.java) "
      "[arguments]\n\n"
      "Runs a Java 17 program under a garbage collector of your choice, which is called a plan.\n"
      "Other source files that Program.java uses are found by themselves. A SIZE is like 64m.\n"
      "As with java, @FILE stands for the words in that file, and JAVA_TOOL_OPTIONS and\n"
      "JDK_JAVA_OPTIONS may hold options.\n\n";
  for (const Option& option : Options()) {
    if (option.help.empty()) continue;
    text += HelpLine(fmt::format("{}{}", fmt::join(option.names, ", "), option.value), option.help);
  }
  for (const PlanInfo& plan : gc::RegisteredPlans()) {
    text += fmt::format("\nPlan {}: {}\n", plan.name, plan.summary);
    for (const gc::TuningOption& option : plan.options) {
      text += HelpLine("--" + option.name + "=N",
                       fmt::format("{} (default: {})", option.help, option.initial));
    }
  }
  return text;
}

std::string PlanList() {
  std::string text;
  for (const PlanInfo& plan : gc::RegisteredPlans())
    text += fmt::format("{:13} {}{}\n", plan.name, plan.summary,
                        plan.library.empty() ? "" : fmt::format(" (from {})", plan.library));
  return text;
}

}  // namespace kelpie::vm

#include "vm/launcher/command_line.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <functional>
#include <set>

#include "gc/base/check.h"
#include "gc/base/log.h"
#include "gc/registry.h"

namespace kelpie::vm {
namespace {

using gc::PlanInfo;
using Value = const std::string&;

constexpr size_t kSmallestHeap = 2 * gc::kMiB;
constexpr size_t kLargestHeap = 1024 * gc::kGiB;
constexpr size_t kSmallestStack = 64 * gc::kKiB;
constexpr uint64_t kMaxThreads = 128;

template <typename... Args>
[[noreturn]] void Refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw gc::UsageError(fmt::format(format, std::forward<Args>(args)...));
}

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
  if (*size < min || *size > max)
    Refuse("give a size from {} to {}", gc::FormatSize(min), gc::FormatSize(max));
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

void SetProperty(CommandLine& c, Value value) {
  const size_t equals = value.find('=');
  if (equals == 0 || value.empty()) Refuse("give a name, as in -Dname=value");
  c.vm.properties[value.substr(0, equals)] =
      equals == std::string::npos ? "" : value.substr(equals + 1);
}

// The JDK reads these options from numbered properties.
void AddModuleOption(CommandLine& c, const std::string& name, Value value) {
  for (int n = 0; !c.vm.properties.emplace(fmt::format("jdk.module.{}.{}", name, n), value).second;)
    ++n;
}

struct Option {
  std::vector<std::string_view> names;
  std::string_view
      value;  // What it takes: "=N" after an equals sign or a space; "N" joined on; or nothing.
  std::string_view help;
  void (*apply)(CommandLine&, Value);
  bool PlanInfo::* needs = nullptr;  // What a plan must have for it to apply.
};

std::vector<Option> OptionsOfJava() {
  return {
      {{"-cp", "-classpath", "--class-path"},
       "=PATH",
       "folders and jars, separated by colons",
       [](CommandLine& c, Value v) { c.class_path = v; }},
      {{"-Xmx"},
       "SIZE",
       "largest heap (default: a quarter of memory)",
       [](CommandLine& c, Value v) { c.vm.heap.max_bytes = Size(v, kSmallestHeap, kLargestHeap); }},
      {{"-Xms"},
       "SIZE",
       "heap to begin with",
       [](CommandLine& c, Value v) { c.vm.heap.initial_bytes = Size(v, 0, kLargestHeap); }},
      {{"-Xss"},
       "SIZE",
       "stack of each thread (default: 1m)",
       [](CommandLine& c, Value v) { c.vm.stack_bytes = Size(v, kSmallestStack, gc::kGiB); }},
      {{"-ea", "-enableassertions"},
       "",
       "turn assertions on",
       [](CommandLine& c, Value) { c.vm.assertions = true; }},
      {{"-da", "-disableassertions"},
       "",
       "turn them off",
       [](CommandLine& c, Value) { c.vm.assertions = false; }},
      {{"-D"}, "NAME=VALUE", "set a system property", SetProperty},
      {{"--add-opens"},
       "=MODULE/PACKAGE=TARGET",
       "as in java",
       [](CommandLine& c, Value v) { AddModuleOption(c, "addopens", v); }},
      {{"--add-exports"},
       "=MODULE/PACKAGE=TARGET",
       "as in java",
       [](CommandLine& c, Value v) { AddModuleOption(c, "addexports", v); }},
  };
}

std::vector<Option> OptionsOfTheCollector() {
  using Action = CommandLine::Action;
  return {
      {{"--plan"},
       "=NAME",
       "the collector (default: htm)",
       [](CommandLine& c, Value v) { c.vm.heap.plan = v; }},
      {{"--plan-library"},
       "=FILE.so",
       "load more plans",
       [](CommandLine&, Value v) { gc::LoadPlanLibrary(v); }},
      {{"--list-plans"},
       "",
       "list the collectors",
       [](CommandLine& c, Value) { c.action = Action::kListPlans; }},
      {{"--concurrent"},
       "=annotated|all|PATTERN,...",
       "which classes go to concurrent regions; patterns take * and ?",
       SetConcurrent,
       &PlanInfo::concurrent_regions},
      {{"--htm"},
       "=auto|rtm|emulated|off",
       "how transactions run (default: rtm if it works, else off)",
       SetHtm,
       &PlanInfo::transactions},
      {{"--emulator"},
       "=NAME=VALUE,...",
       "write-cache, write-ways, read-cache, read-ways, replacement, abort-every",
       SetEmulator,
       &PlanInfo::transactions},
      {{"--carriers"},
       "=N",
       "how many Java threads run at once (default: processors)",
       [](CommandLine& c, Value v) { c.vm.carriers = Number(v, 1, kMaxThreads); }},
      {{"--gc-threads"},
       "=N",
       "collector threads",
       [](CommandLine& c, Value v) { c.vm.heap.gc_threads = Number(v, 1, kMaxThreads); },
       &PlanInfo::parallel},
      {{"--pretouch"},
       "",
       "take the heap's page faults at the start",
       [](CommandLine& c, Value) { c.vm.heap.pretouch = true; }},
      {{"--stress"},
       "=SIZE",
       "collect after every SIZE allocated",
       [](CommandLine& c, Value v) { c.vm.heap.stress_bytes = Size(v, 1, kLargestHeap); }},
      {{"--verify"},
       "",
       "check the heap before and after each collection",
       [](CommandLine& c, Value) { c.vm.heap.verify = true; }},
      {{"--seed"},
       "=N",
       "run on one OS thread, in virtual time, repeatably",
       [](CommandLine& c, Value v) { c.seed = Number(v, 0, UINT64_MAX); }},
  };
}

std::vector<Option> OptionsThatShowThings() {
  using Action = CommandLine::Action;
  return {
      {{"--log"},
       "=gc|jit|class[=info|debug]",
       "log to standard error",
       [](CommandLine&, Value v) { std::ranges::for_each(List(v), gc::Log::Enable); }},
      {{"--stats"},
       "=FILE.json",
       "write statistics at exit",
       [](CommandLine& c, Value v) { c.stats_file = v; }},
      {{"--trace"},
       "=FILE.json",
       "write phases, pauses and transactions, for Perfetto",
       [](CommandLine& c, Value v) { c.trace_file = v; }},
      {{"--report"},
       "=FILE.html",
       "write a page of charts",
       [](CommandLine& c, Value v) { c.report_file = v; }},
      {{"--compare"},
       "=FILE.html",
       "add an earlier report's runs to that page; may be repeated, and needs no program",
       [](CommandLine& c, Value v) { c.compared_files.push_back(v); }},
      {{"--perf-map"},
       "",
       "name compiled code for perf, in /tmp/perf-PID.map",
       [](CommandLine& c, Value) { c.perf_map = true; }},
      {{"--dump-asm"},
       "=Class.method",
       "list a method's machine code; Class.* for all",
       [](CommandLine& c, Value v) {
         std::ranges::copy(List(v), std::back_inserter(c.vm.dump_asm));
       }},
      {{"--hot-calls"},
       "=N",
       "optimise a method after N calls; 0 is at once (default: 1000)",
       [](CommandLine& c, Value v) {
         c.vm.hot_calls = static_cast<int32_t>(Number(v, 0, 100'000'000));
       }},
      {{"--version", "-version"},
       "",
       "print the version",
       [](CommandLine& c, Value) { c.action = Action::kVersion; }},
      {{"--help", "-help", "-h"},
       "",
       "print this",
       [](CommandLine& c, Value) { c.action = Action::kHelp; }},
  };
}

const std::vector<Option>& Options() {
  static const std::vector<Option> kOptions = [] {
    std::vector<Option> all = OptionsOfJava();
    std::ranges::move(OptionsOfTheCollector(), std::back_inserter(all));
    std::ranges::move(OptionsThatShowThings(), std::back_inserter(all));
    return all;
  }();
  return kOptions;
}

class Parser {
 public:
  explicit Parser(std::span<const std::string> arguments) : rest_(arguments) {
    // Zero until given.
    result_.vm.heap = {.plan = "htm", .max_bytes = 0, .initial_bytes = 0};
    result_.vm.carriers = 0;
  }

  CommandLine Parse() {
    while (!rest_.empty() && result_.vm.main.empty()) {
      const std::string& argument = Next();
      if (argument == "-jar") {
        if (rest_.empty()) Refuse("-jar needs a file: -jar app.jar");
        result_.vm.is_jar = true;
      } else if (argument.starts_with('-')) {
        ParseOption(argument);
      } else {
        result_.vm.main = argument;
      }
    }
    result_.vm.arguments.assign(rest_.begin(), rest_.end());
    const PlanInfo& plan = gc::FindPlan(result_.vm.heap.plan);
    for (const std::string& argument : undeclared_) ParseTuning(plan, argument);
    for (const Option* option : given_) {
      if (option->needs != nullptr && !(plan.*option->needs)) Ignore(option->names[0], plan);
    }
    // Even where it does not apply, so that only --plan need change to compare two plans.
    if (result_.htm == "emulated" && !result_.seed) result_.seed = 1;
    if (!plan.transactions) result_.htm = "off";
    result_.vm.heap.timeline = !result_.trace_file.empty() || !result_.report_file.empty();
    if (!result_.compared_files.empty()) {
      if (result_.report_file.empty())
        Refuse("--compare needs a page to write; add --report=FILE.html");
      if (result_.vm.main.empty()) result_.action = CommandLine::Action::kCompare;
    }
    if (result_.action == CommandLine::Action::kRun && result_.vm.main.empty()) {
      Refuse("nothing to run; give a class, a .java file or -jar app.jar (see --help)");
    }
    SizeHeap(result_.vm.heap);
    return std::move(result_);
  }

 private:
  const std::string& Next() { return std::exchange(rest_, rest_.subspan(1))[0]; }

  static void Ignore(std::string_view option, const PlanInfo& plan) {
    fmt::print(stderr, "kelpie: warning: {} does not apply to plan {}, and is ignored\n", option,
               plan.name);
  }

  static void Explaining(std::string_view argument, const std::function<void()>& body) {
    try {
      body();
    } catch (const gc::UsageError& error) {
      Refuse("{}: {}", argument, error.what());
    }
  }

  void ParseOption(const std::string& argument) {
    result_.vm.vm_arguments.push_back(argument);
    for (const Option& option : Options()) {
      for (const std::string_view name : option.names) {
        const bool joined = !option.value.empty() && !option.value.starts_with('=');
        if (!argument.starts_with(name)) continue;
        std::string value = argument.substr(name.size());
        if (!joined && !value.empty() && value[0] != '=') continue;
        if (option.value.empty() && !value.empty()) Refuse("{} takes no value", name);
        if (option.value.starts_with('=')) {
          if (value == "=" || (value.empty() && rest_.empty()))
            Refuse("{} needs a value: {}{}", name, name, option.value);
          value = value.empty() ? Next() : value.substr(1);
        }
        given_.insert(&option);
        return Explaining(argument, [&] { option.apply(result_, value); });
      }
    }
    // Perhaps it belongs to a plan that has yet to be loaded.
    undeclared_.push_back(argument);
  }

  void ParseTuning(const PlanInfo& plan, const std::string& argument) {
    const std::string name = argument.substr(0, argument.find('='));
    const auto declares = [&](const PlanInfo& info) {
      return std::ranges::find_if(
          info.options, [&](const gc::TuningOption& option) { return "--" + option.name == name; });
    };
    if (const auto option = declares(plan); option != plan.options.end()) {
      const std::optional<size_t> value =
          gc::ParseSize(argument.substr(std::min(name.size() + 1, argument.size())));
      if (!value || *value < option->min || *value > option->max) {
        Refuse("{}: give a number from {} to {}, as in {}={}", argument, option->min, option->max,
               name, option->initial);
      }
      result_.vm.heap.tuning[option->name] = *value;
    } else if (std::ranges::any_of(gc::RegisteredPlans(), [&](const PlanInfo& other) {
                 return declares(other) != other.options.end();
               })) {
      Ignore(name, plan);
    } else if (name.starts_with("-javaagent") || name.starts_with("-agent")) {
      Refuse("{}: Kelpie does not support agents; leave it out", argument);
    } else {
      Refuse("unknown option '{}'; see --help", argument);
    }
  }

  // The defaults are those of `java`.
  static void SizeHeap(gc::HeapOptions& heap) {
    const size_t memory = sysconf(_SC_PHYS_PAGES) * gc::kPageSize;
    if (heap.max_bytes != 0 && heap.initial_bytes > heap.max_bytes)
      Refuse("-Xms is larger than -Xmx; lower one or raise the other");
    const bool touch_all = heap.pretouch && heap.max_bytes != 0;
    if (heap.max_bytes == 0) heap.max_bytes = std::max(memory / 4, heap.initial_bytes);
    if (heap.initial_bytes == 0) heap.initial_bytes = touch_all ? heap.max_bytes : memory / 64;
    heap.initial_bytes = std::clamp(heap.initial_bytes, kSmallestHeap, heap.max_bytes);
  }

  std::span<const std::string> rest_;
  CommandLine result_;
  std::vector<std::string> undeclared_;
  std::set<const Option*> given_;
};

std::string HelpLine(const std::string& usage, std::string_view help) {
  constexpr size_t kColumn = 24;
  return fmt::format("  {:{}}{}{}\n", usage, kColumn,
                     usage.size() < kColumn ? "" : fmt::format("\n  {:{}}", "", kColumn), help);
}

}  // namespace

CommandLine CommandLine::Parse(std::span<const std::string> arguments) {
  return Parser(arguments).Parse();
}

std::string HelpText() {
  std::string text =
      "Usage: kelpie [options] (MainClass | -jar app.jar | Program.java) [arguments]\n\n";
  for (const Option& option : Options()) {
    std::string usage;
    for (const std::string_view name : option.names)
      usage += fmt::format("{}{}", usage.empty() ? "" : ", ", name);
    text += HelpLine(usage + std::string(option.value), option.help);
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
    text += fmt::format("{:13} {}\n", plan.name, plan.summary);
  return text;
}

}  // namespace kelpie::vm

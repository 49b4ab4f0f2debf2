#include "vm/launcher/parser.h"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <functional>

#include "vm/launcher/arguments.h"
#include "vm/launcher/hotspot_options.h"
#include "vm/launcher/option_table.h"

namespace kelpie::vm {
namespace {

using gc::PlanInfo;

// These say what to run, and not how.
constexpr std::array<std::string_view, 4> kOfTheProgram = {"--class-path", "--module", "--source",
                                                           "--source-encoding"};

class Parser {
 public:
  Parser() {
    // Zero until given.
    result_.vm.heap = {.plan = "htm", .max_bytes = 0, .initial_bytes = 0};
  }

  CommandLine Parse(std::span<const std::string> arguments) {
    ParseVariable("JAVA_TOOL_OPTIONS");
    ParseVariable("JDK_JAVA_OPTIONS", "NOTE: ");
    result_.words.clear();
    Push({arguments.begin(), arguments.end()}, /*expand=*/true);
    // The kernel gives all that follows the interpreter's name in a #! line as one argument.
    if (!arguments.empty() && arguments[0].starts_with("--source ")) {
      rest_.pop_front();
      Push(SplitWords(arguments[0]), /*expand=*/false);
    }
    ParseOptions();
    for (; !rest_.empty(); Next()) result_.vm.arguments.push_back(rest_.front().text);
    const PlanInfo& plan = gc::FindPlan(result_.vm.heap.plan);
    for (const std::string& argument : undeclared_) ParseTuning(plan, argument);
    for (const Option* option : given_) {
      if (option->needs != nullptr && !(plan.*option->needs))
        result_.DoesNotApply(option->names[0], plan);
    }
    // Even where it does not apply, so that only --plan need change to compare two plans.
    if (result_.htm == "emulated" || result_.freeze_every != 0 || !result_.holds.empty())
      result_.seed = result_.seed.value_or(1);
    if (!plan.transactions) result_.htm = "off";
    result_.vm.heap.timeline = !result_.trace.empty() || !result_.report.empty();
    if (!result_.compared_files.empty()) {
      if (result_.report.empty()) Refuse("--compare needs a page to write; add --report=FILE.html");
      if (result_.vm.main.empty()) result_.action = CommandLine::Action::kCompare;
    }
    if (result_.action == CommandLine::Action::kRun && result_.vm.main.empty()) {
      Refuse("nothing to run; give a class, a .java file or -jar app.jar (see --help)");
    }
    SettleFlags(result_, plan);
    NoteUnused(plan);
    return std::move(result_);
  }

 private:
  struct Word {
    std::string text;
    bool expand;  // If it names an argument file.
  };

  void Push(const std::vector<std::string>& words, bool expand) {
    for (auto word = words.rbegin(); word != words.rend(); ++word)
      rest_.push_front({*word, expand});
  }

  // Whether there is another word, once any argument files that come next have been read.
  bool HasNext() {
    while (result_.reads_argument_files && !rest_.empty() &&
           std::exchange(rest_.front().expand, false) && rest_.front().text.starts_with('@') &&
           rest_.front().text != "@") {
      const std::string name = rest_.front().text.substr(1);
      rest_.pop_front();
      Push(name.starts_with('@') ? std::vector{name}
                                 : ReadArgumentFile(result_.argument_files.emplace_back(name)),
           /*expand=*/false);
    }
    return !rest_.empty();
  }

  std::string Next() {
    result_.essential_words.push_back(result_.words.emplace_back(std::move(rest_.front().text)));
    rest_.pop_front();
    return result_.words.back();
  }

  void ParseOptions() {
    while (result_.vm.main.empty() && HasNext()) {
      const std::string argument = Next();
      if (argument == "-jar") {
        if (!HasNext()) Refuse("-jar needs a file: -jar app.jar");
        result_.vm.is_jar = true;
      } else if (argument == "--") {
        if (!rest_.empty()) result_.vm.main = Next();
      } else if (argument.starts_with('-')) {
        ParseOption(argument);
      } else {
        result_.vm.main = argument;
      }
    }
  }

  void ParseVariable(const char* name, const char* prefix = "") {
    const char* value = std::getenv(name);
    if (value == nullptr || *value == '\0') return;
    result_.notes.push_back(fmt::format("{}Picked up {}: {}", prefix, name, value));
    Explaining(name, [&] {
      Push(SplitWords(value), /*expand=*/true);
      ParseOptions();
      if (!result_.vm.main.empty())
        Refuse("it may hold only options, and '{}' is not one", result_.vm.main);
    });
  }

  void NoteUnused(const PlanInfo& plan) {
    if (!result_.ignored.empty()) {
      result_.notes.push_back(fmt::format(
          "kelpie: warning: these options of java mean nothing here, and are ignored: {}",
          fmt::join(result_.ignored, " ")));
    }
    std::map<std::string, std::vector<std::string>> unused;
    for (const PlanInfo& other : gc::RegisteredPlans()) {
      if (!other.library.empty() && other.library != plan.library)
        unused[other.library].push_back(other.name);
    }
    for (const auto& [library, names] : unused) {
      if (result_.action != CommandLine::Action::kRun) break;
      result_.notes.push_back(fmt::format(
          "kelpie: warning: {} is loaded but not used, as the plan is {}; add --plan={}", library,
          plan.name, fmt::join(names, " or --plan=")));
    }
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
          // The next word may be the program, or its input, if the user took this for a switch.
          if (option.names_output && value.empty())
            Refuse("{0} takes the file to write only after an equals sign: {0}{1}", name,
                   option.value);
          if (value == "=" || (value.empty() && !HasNext()))
            Refuse("{} needs a value: {}{}", name, name, option.value);
          if (option.names_output) result_.essential_words.pop_back();
          value = value.empty() ? Next() : value.substr(1);
          // As HotSpot lists them, for a program that passes them on to another JVM.
          result_.vm.vm_arguments.back() = fmt::format("{}={}", option.names.back(), value);
          if (std::ranges::count(kOfTheProgram, option.names.back()) != 0)
            result_.vm.vm_arguments.pop_back();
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
      result_.DoesNotApply(name, plan);
    } else {
      Refuse("unknown option '{}'; {}", argument, AdviceForUnknown(name));
    }
  }

  std::deque<Word> rest_;
  CommandLine result_;
  std::vector<std::string> undeclared_;
  std::set<const Option*> given_;
};

}  // namespace

CommandLine ParseCommandLine(std::span<const std::string> arguments) {
  return Parser().Parse(arguments);
}

}  // namespace kelpie::vm

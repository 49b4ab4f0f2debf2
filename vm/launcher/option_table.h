// The options that do not belong to a plan: their names, their help, and what each sets.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "gc/heap/registry.h"
#include "vm/launcher/arguments.h"
#include "vm/launcher/command_line.h"

namespace kelpie::vm {

inline constexpr size_t kSmallestHeap = 2 * gc::kMiB;
inline constexpr size_t kLargestHeap = 1024 * gc::kGiB;
inline constexpr size_t kSmallestStack = 64 * gc::kKiB;
inline constexpr uint64_t kMaxThreads = 128;

using Value = const std::string&;

struct Option {
  // The spellings are separated by spaces.
  Option(std::string_view spellings, std::string_view value, std::string_view help,
         void (*apply)(CommandLine&, Value), bool gc::PlanInfo::* needs = nullptr)
      : names(SplitWords(spellings)), value(value), help(help), apply(apply), needs(needs) {}

  std::vector<std::string> names;
  // What it takes: "=N" after an equals sign or a space; "N" joined on; or nothing.
  std::string_view value;
  std::string_view help;               // If it is empty, --help leaves the option out.
  void (*apply)(CommandLine&, Value);  // Throws UsageError.
  bool gc::PlanInfo::* needs;          // What a plan must have for it to apply.
  bool names_output = false;           // Then only an equals sign will do.
};

const std::vector<Option>& Options();
// The first of those, which Kelpie shares with `java`.
std::vector<Option> UsualOptionsOfJava();
std::vector<Option> OptionsOfModules();
std::vector<Option> OtherOptionsOfJava();

// These read a value, or throw UsageError. The last splits it at commas.
uint64_t Number(Value text, uint64_t min, uint64_t max);
size_t Size(Value text, size_t min, size_t max);
std::vector<std::string> List(Value text);

// For --help, with every plan's options; and for --list-plans.
std::string HelpText();
std::string PlanList();

// What to tell someone who has given an option that is not one of those. `name` is up to any
// equals sign.
std::string AdviceForUnknown(std::string_view name);

}  // namespace kelpie::vm

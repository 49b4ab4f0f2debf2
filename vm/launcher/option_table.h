// The options that do not belong to a plan: their names, their help, and what each sets.
#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <vector>

#include "gc/base/check.h"
#include "gc/registry.h"
#include "vm/launcher/command_line.h"

namespace kelpie::vm {

inline constexpr size_t kSmallestHeap = 2 * gc::kMiB;

struct Option {
  std::vector<std::string_view> names;
  // What it takes: "=N" after an equals sign or a space; "N" joined on; or nothing.
  std::string_view value;
  std::string_view help;
  void (*apply)(CommandLine&, const std::string& value);  // Throws UsageError.
  bool gc::PlanInfo::* needs = nullptr;                   // What a plan must have for it to apply.
};

const std::vector<Option>& Options();

// For --help, with every plan's options; and for --list-plans.
std::string HelpText();
std::string PlanList();

template <typename... Args>
[[noreturn]] void Refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw gc::UsageError(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace kelpie::vm

// The command line. It is `java`'s, with -Xmx64m and -Dk=v, and plans add options at run time, some
// from a library that another option names; so it is parsed here, and not by an option library.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "gc/htm/emulation.h"
#include "vm/runtime/options.h"

namespace kelpie::vm {

struct CommandLine {
  enum class Action : uint8_t { kRun, kCompare, kHelp, kListPlans, kVersion };

  // Loads any plan library, turns on logs, and prints warnings. Throws UsageError.
  static CommandLine Parse(std::span<const std::string> arguments);

  Action action = Action::kRun;
  VmOptions vm;
  std::optional<std::string> class_path;
  std::string htm = "auto";
  gc::htm::EmulatorOptions emulator;
  std::optional<uint64_t> seed;
  uint64_t freeze_every = 0;
  std::optional<bool> huge_pages;
  std::string stats_file;
  std::string trace_file;
  std::string report_file;
  std::vector<std::string> compared_files;
  bool perf_map = false;
};

}  // namespace kelpie::vm

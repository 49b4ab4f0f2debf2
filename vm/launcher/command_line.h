// What the command line has asked for.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "gc/base/check.h"
#include "gc/base/print.h"
#include "gc/base/seeded_host.h"
#include "gc/heap/registry.h"
#include "gc/rtm/emulation.h"
#include "vm/threads/options.h"

namespace kelpie::vm {

struct CommandLine {
  enum class Action : uint8_t { kRun, kCompare, kHelp, kListPlans, kVersion };

  // Each adds to the notes. The first is for the option that is being applied.
  void Ignore() { ignored.insert(vm.vm_arguments.back()); }
  void DoesNotApply(std::string_view option, const gc::PlanInfo& plan) {
    notes.push_back(fmt::format("kelpie: warning: {} does not apply to plan {}, and is ignored",
                                option, plan.name));
  }

  Action action = Action::kRun;
  VmOptions vm;
  std::vector<std::string> words;  // The arguments, with each @file's words in its place.
  // Those of the environment too; but no option that names an output, so that like runs agree.
  std::vector<std::string> essential_words = {"kelpie"};
  bool reads_argument_files = true;
  std::vector<std::string> argument_files;
  std::vector<std::string> notes;           // Lines for standard error.
  std::set<std::string> ignored;            // Options of `java` that mean nothing here.
  std::map<std::string, std::string> logs;  // Where -Xlog sends each topic.
  std::string source_version;
  std::string source_encoding = "UTF-8";
  std::vector<std::string> compiler_options;
  std::optional<std::string> class_path;
  std::string htm = "auto";
  gc::EmulatorOptions emulator;
  std::optional<uint64_t> seed;
  uint64_t freeze_every = 0;
  std::vector<gc::Hold> holds;
  std::optional<bool> huge_pages;
  std::string stats;  // The files to write. Each is empty if it is not wanted.
  std::string trace;
  std::string report;
  std::vector<std::string> plan_libraries;
  std::vector<std::string> compared_files;
};

// The two ways to object to a command line: one ends the run, and the other lets it go on.
template <typename... Args>
[[noreturn]] void Refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw gc::UsageError(fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void Warn(fmt::format_string<Args...> format, Args&&... args) {
  gc::Print(stderr, "kelpie: warning: {}\n", fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace kelpie::vm

// Refuses a command line whose outputs would destroy its own inputs.

#include <algorithm>
#include <filesystem>

#include "vm/launcher/outputs.h"
#include "vm/launcher/program.h"

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;

bool IsAmong(const std::string& path, const std::vector<std::string>& others) {
  std::error_code ignored;
  return std::ranges::any_of(
      others, [&](const std::string& other) { return fs::equivalent(path, other, ignored); });
}

std::vector<std::string> Inputs(const CommandLine& command) {
  std::vector<std::string> inputs = {command.vm.main, command.vm.jdk_home + "/lib/modules",
                                     "/proc/self/exe", "/dev/stdin"};
  const auto add = [&](const std::vector<std::string>& more) {
    inputs.insert(inputs.end(), more.begin(), more.end());
  };
  add(command.plan_libraries);
  add(command.argument_files);
  std::string main_class = command.vm.main;
  std::ranges::replace(main_class, '.', '/');
  for (const std::string& entry : ClassPathEntries(command.class_path))
    add({entry, fs::path(entry) / (main_class + ".class")});
  for (const std::string name : {kBootPathProperty, "jdk.module.path", "jdk.module.upgrade.path"}) {
    const auto path = command.vm.properties.find(name);
    if (path == command.vm.properties.end()) continue;
    // An entry of a module path may be a folder of jars.
    for (const std::string& entry : ClassPathEntries(path->second))
      add(ClassPathEntries(fmt::format("{0}:{0}/*", entry)));
  }
  return inputs;
}

}  // namespace

void RefuseOverwriting(const CommandLine& command) {
  for (const auto& [option, path] : {std::pair("--stats", &command.stats),
                                     {"--trace", &command.trace},
                                     {"--report", &command.report}}) {
    // Writing to a terminal or a pipe destroys nothing.
    if (std::error_code ignored; !fs::is_regular_file(*path, ignored)) continue;
    // A report may take in its own earlier runs.
    if (IsAmong(*path, Inputs(command)) ||
        (path != &command.report && IsAmong(*path, command.compared_files)))
      Refuse("{} would overwrite {}, which is an input; name another file", option, *path);
  }
}

}  // namespace kelpie::vm

#include "vm/launcher/overwriting.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>

#include "vm/launcher/program.h"

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;
using Names = std::initializer_list<std::string_view>;

bool HasEnding(const fs::path& path, Names endings) {
  std::string ending = path.extension();
  std::ranges::transform(ending, ending.begin(), [](unsigned char c) { return std::tolower(c); });
  return std::ranges::count(endings, ending) != 0;
}

std::string StartOf(const std::string& path) {
  std::array<char, 256> bytes{};
  std::ifstream file(path, std::ios::binary);
  return {bytes.data(), static_cast<size_t>(file.read(bytes.data(), bytes.size()).gcount())};
}

bool BeginsWith(std::string_view start, Names beginnings) {
  return std::ranges::any_of(beginnings,
                             [&](std::string_view text) { return start.starts_with(text); });
}

// Any page or JSON file may begin as these do, so each is known by words of Kelpie's own too.
bool IsEarlierOutput(std::string_view start) {
  const auto is = [&](std::string_view beginning, std::string_view words) {
    return start.starts_with(beginning) && start.find(words) != std::string_view::npos;
  };
  return is("{\n  \"version\":", "\",\n  \"htm\": \"") ||
         is("{\"displayTimeUnit\":", R"("args":{"name":"kelpie)") ||
         is("<!DOCTYPE html>", "<title>Kelpie report</title>");
}

bool IsAmong(const std::string& path, const std::vector<std::string>& others) {
  std::error_code ignored;
  return std::ranges::any_of(
      others, [&](const std::string& other) { return fs::equivalent(path, other, ignored); });
}

// What Kelpie itself reads.
std::vector<std::string> Inputs(const CommandLine& command) {
  std::vector<std::string> inputs = ClassPathEntries(command.class_path);
  inputs.insert(inputs.end(),
                {command.vm.main, command.vm.jdk_home + "/lib/modules", "/proc/self/exe"});
  inputs.insert(inputs.end(), command.plan_libraries.begin(), command.plan_libraries.end());
  inputs.insert(inputs.end(), command.argument_files.begin(), command.argument_files.end());
  return inputs;
}

// What the program is told of, and so may read.
std::vector<std::string> Mentioned(const CommandLine& command) {
  std::vector<std::string> files = {"/dev/stdin"};
  for (const std::string& argument : command.vm.arguments)
    files.insert(files.end(), {argument, argument.substr(argument.find('=') + 1)});
  for (const auto& [name, value] : command.vm.properties) files.push_back(value);
  return files;
}

// Null if the file may be replaced.
const char* WhyKeep(const CommandLine& command, const CommandLine::Output& output) {
  const std::string& path = output.path;
  std::error_code error;
  const bool exists = fs::is_regular_file(path, error);
  const fs::path file = exists ? fs::canonical(path, error) : fs::path(path);
  if (path.ends_with(".java") || path.ends_with(".class") || path.ends_with(".jar"))
    return "a program";
  if (!exists) return nullptr;
  if (IsAmong(path, Inputs(command)) ||
      (&output != &command.report && IsAmong(path, command.compared_files)))
    return "an input";
  if (fs::is_empty(file, error)) return nullptr;

  const std::string start = StartOf(path);
  if (IsEarlierOutput(start) && !IsAmong(path, {"/dev/stdin"})) return nullptr;
  if (IsAmong(path, Mentioned(command))) return "an input";
  if (BeginsWith(start, {"\xCA\xFE\xBA\xBE", "PK\3\4", "\177ELF", "#!"}) ||
      HasEnding(file, {".java", ".class", ".jar", ".cc", ".cpp", ".h"})) {
    return "a program";
  }
  // As in "--stats notes.txt Main", where no file may have been meant for the statistics at all.
  if (output.was_next_word && !HasEnding(path, {".json", ".html", ".htm"}))
    return "not an earlier output";
  return nullptr;
}

}  // namespace

void RefuseOverwriting(const CommandLine& command) {
  for (const auto& [option, output] : {std::pair("--stats", &command.stats),
                                       {"--trace", &command.trace},
                                       {"--report", &command.report}}) {
    if (const char* what = WhyKeep(command, *output)) {
      Refuse("{} would overwrite {}, which is {}; name a file to write, after an =", option,
             output->path, what);
    }
  }
}

}  // namespace kelpie::vm

#include "vm/launcher/program.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <sstream>

#include "vm/natives/os/spawn.h"

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

BuiltinClasses LoadBuiltinClasses() {
  const std::initializer_list<std::pair<std::string_view, std::string_view>> classes = {
#include "vm/java/builtin_classes.inc"
  };
  BuiltinClasses table;
  for (const auto& [name, bytes] : classes)
    table[name] = {reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()};
  return table;
}

void RequireFile(const std::string& path) {
  std::error_code error;
  if (fs::is_regular_file(path, error) && access(path.c_str(), R_OK) == 0) return;
  throw std::runtime_error(fmt::format("cannot read {}: {}; check the path", path,
                                       error                    ? error.message()
                                       : fs::is_directory(path) ? "it is a folder"
                                                                : "it is not a readable file"));
}

// By its name; or if it is run as a script, and so named by a path, by its first line.
bool IsSource(const std::string& path) {
  if (path.ends_with(".java") || path.ends_with(".JAVA")) return true;
  std::string start(2, ' ');
  if (std::error_code ignored;
      path.find('/') != std::string::npos && fs::is_regular_file(path, ignored))
    std::ifstream(path).read(start.data(), 2);
  return start == "#!";
}

}  // namespace

// An entry "lib/*" stands for the jars in lib.
std::vector<std::string> ClassPathEntries(const std::optional<std::string>& class_path) {
  const char* inherited = std::getenv("CLASSPATH");
  std::vector<std::string> expanded;
  std::istringstream entries(class_path.value_or(inherited != nullptr ? inherited : ".") + ":");
  for (std::string entry; std::getline(entries, entry, ':');) {
    std::vector<std::string> jars;
    if (fs::path(entry).filename() == "*") {
      const std::string folder = entry.substr(0, entry.size() - 1);
      std::error_code ignored;
      for (const fs::path& file : fs::directory_iterator(folder + ".", ignored)) {
        if (file.extension() == ".jar" || file.extension() == ".JAR")
          jars.push_back(folder + file.filename().string());
      }
      std::ranges::sort(jars);
    }
    if (jars.empty()) jars.push_back(entry);
    expanded.insert(expanded.end(), jars.begin(), jars.end());
  }
  return expanded;
}

Program::Program(CommandLine& command) {
  VmOptions& options = command.vm;
  options.builtin_classes = LoadBuiltinClasses();
  std::string path = fmt::format("{}", fmt::join(ClassPathEntries(command.class_path), ":"));
  if (options.is_jar) {
    RequireFile(path = options.main);
  } else if (options.properties.contains("jdk.module.main")) {
    if (!command.class_path && std::getenv("CLASSPATH") == nullptr) path = "";
  } else if (!command.source_version.empty() || IsSource(options.main)) {
    RequireFile(options.main);
    path = Compile(command, path) + ":" + path;
  }
  options.properties["java.class.path"] = path;
}

std::string Program::Compile(CommandLine& command, const std::string& class_path) {
  VmOptions& options = command.vm;
  const fs::path support = scratch_.emplace().path() / "support";
  const fs::path classes = scratch_->path() / "classes";
  for (const auto& [name, bytes] : options.builtin_classes) {
    const fs::path file = support / (std::string(name) + ".class");
    fs::create_directories(file.parent_path());
    std::ofstream(file, std::ios::binary)
        .write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
  }
  fs::create_directory(classes);
  std::vector<std::string> words = {options.jdk_home + "/bin/java",
                                    "-XX:TieredStopAtLevel=1",
                                    "-XX:+UseSerialGC",
                                    "-XX:-UsePerfData",
                                    "-Dsource.encoding=" + command.source_encoding,
                                    "-cp",
                                    support,
                                    "kelpie.internal.SourceCompiler",
                                    options.main,
                                    classes,
                                    support.string() + ":" + class_path};
  if (const auto more = options.properties.find(kBootPathProperty);
      more != options.properties.end())
    words.back() += ":" + more->second;
  words.insert(words.end(), command.compiler_options.begin(), command.compiler_options.end());
  if (!command.source_version.empty() && command.source_version != "17")
    words.push_back("--release=" + command.source_version);
  // In this environment any path can be read, and no variable adds options.
  const pid_t child =
      Spawn({.words = words, .environment = {{"LC_ALL=C.UTF-8"}}, .closes_other_files = false});
  if (child < 0)
    throw std::runtime_error(fmt::format("cannot run {}: {}; install openjdk-17-jdk-headless",
                                         words[0], std::strerror(errno)));
  if (AwaitChild(child, /*reap=*/true) != 0) throw Failed();
  std::getline(std::ifstream(classes / "main"), options.main);
  return classes;
}

}  // namespace kelpie::vm

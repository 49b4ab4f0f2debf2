// -Xlog, in terms of Kelpie's own topics.

#include <fmt/chrono.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "gc/base/log.h"
#include "vm/launcher/hotspot_options.h"

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;

// Takes the next part off `text`, up to a colon that is not in quotes.
std::string NextPart(std::string_view& text) {
  std::string part;
  if (!text.empty()) text.remove_prefix(1);
  for (bool quoted = false; !text.empty() && (quoted || text[0] != ':'); text.remove_prefix(1)) {
    if (text[0] == '"') {
      quoted = !quoted;
    } else {
      part += text[0];
    }
  }
  return part;
}

std::vector<const char*> TopicsFor(std::string_view tags) {
  if (tags == "gc") return {"collections"};
  if (tags == "gc*") return {"collections", "gc"};
  if (tags == "all") return {"collections", "gc", "class", "jit"};
  if (tags.starts_with("gc+")) return {"gc"};
  if (tags.starts_with("class")) return {"class"};
  if (tags.starts_with("jit")) return {"jit"};
  return {};
}

// As with HotSpot, %p is the process's id, and an old file is kept under a numbered name.
std::FILE* Open(std::string path) {
  if (path.empty() || path == "stdout") return stdout;
  if (path == "stderr") return stderr;
  if (const size_t at = path.find("%p"); at != std::string::npos)
    path.replace(at, 2, std::to_string(getpid()));
  if (const size_t at = path.find("%t"); at != std::string::npos)
    path.replace(at, 2, fmt::format("{:%Y-%m-%d_%H-%M-%S}", fmt::localtime(std::time(nullptr))));
  std::error_code error;
  if (fs::is_regular_file(fs::symlink_status(path, error)) && !fs::is_empty(path, error)) {
    int number = 0;
    while (fs::exists(fs::symlink_status(fmt::format("{}.{}", path, number), error))) ++number;
    fs::rename(path, fmt::format("{}.{}", path, number), error);
  }
  std::FILE* file = std::fopen(path.c_str(), "ae");
  if (file == nullptr)
    Refuse("cannot write the log {}: {}; check the path", path, std::strerror(errno));
  return file;
}

}  // namespace

void AskForLog(CommandLine& command, Value text) {
  if (!text.empty() && text[0] != ':') Refuse("give a colon and a topic, as in -Xlog:gc");
  std::string_view rest = text;
  const std::string selections = NextPart(rest);
  std::string output = NextPart(rest);
  if (output.starts_with("file=")) output.erase(0, output.find('=') + 1);
  if (selections == "disable") return command.logs.clear();
  for (const std::string& selection : List(selections.empty() ? "all" : selections)) {
    const std::vector<const char*> topics = TopicsFor(selection.substr(0, selection.find('=')));
    // Kelpie's logs hold no warnings or errors.
    if (selection.ends_with("=off") || selection.ends_with("=warning") ||
        selection.ends_with("=error")) {
      for (const char* topic : topics) command.logs.erase(topic);
      continue;
    }
    for (const char* topic : topics) command.logs[topic] = output;
    if (topics.empty()) command.ignored.insert("-Xlog:" + selection);
  }
}

void OpenLogs(const CommandLine& command) {
  std::map<std::string, std::FILE*> files;
  for (const auto& [topic, output] : command.logs) {
    if (!files.contains(output)) files[output] = Open(output);
    gc::Log::Named(topic).Switch(true, files[output]);
  }
}

}  // namespace kelpie::vm

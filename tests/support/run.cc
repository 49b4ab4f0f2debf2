#include "tests/support/run.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <map>
#include <nlohmann/json.hpp>
#include <sstream>

namespace kelpie::testing {
namespace {

namespace fs = std::filesystem;

// Only to turn a hang into a failure. Nothing should come near it.
constexpr int kHangSeconds = 300;

}  // namespace

Words Split(std::string_view text) {
  std::istringstream stream{std::string(text)};
  return {std::istream_iterator<std::string>(stream), {}};
}

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::ostream& operator<<(std::ostream& stream, const Outcome& outcome) {
  for (const std::string& word : outcome.command) stream << word << ' ';
  return stream << "\nended with status " << outcome.status << '\n' << outcome.err;
}

fs::path Scratch(const std::string& name) {
  return fs::path(::testing::TempDir()) / ("kelpie" + std::to_string(getpid())) / name;
}

fs::path WriteFile(const std::string& name, std::string_view contents) {
  fs::path path = Scratch(name);
  fs::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << contents;
  return path;
}

std::string ReadFile(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

Outcome Execute(const Words& command, std::string_view input) {
  const std::array<fs::path, 3> streams = {WriteFile("stdin", input), WriteFile("stdout", ""),
                                           WriteFile("stderr", "")};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int fd = 0; fd < 3; ++fd)
    posix_spawn_file_actions_addopen(&actions, fd, streams.at(fd).c_str(), O_RDWR, 0);
  Words words = Words{"timeout", "--kill-after=5",
                      std::to_string(kHangSeconds + Setting("KELPIE_SECONDS", 0))} +
                command;
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  pid_t child = 0;
  int status = 0;
  EXPECT_EQ(posix_spawnp(&child, pointers[0], &actions, nullptr, pointers.data(), environ), 0);
  waitpid(child, &status, 0);
  posix_spawn_file_actions_destroy(&actions);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), ReadFile(streams[1]),
          ReadFile(streams[2]), command};
}

std::string ClassPath() {
  return "tests/java/programs.jar:examples/examples.jar:examples/"
         "real_programs.jar:" KELPIE_REAL_PROGRAM_JARS;
}

std::string JdkTool(std::string_view name) {
  static const std::string kHome = Split(Execute({"tools/bazel/jdk.sh"}).out).at(0);
  return kHome + "/bin/" + std::string(name);
}

Outcome Kelpie(const Words& arguments, std::string_view input) {
  return Execute(Words{"./kelpie", "-cp", ClassPath()} + arguments, input);
}

Outcome HotSpot(const Words& arguments, std::string_view input) {
  // Hot code must not drop its stack traces.
  const Words options = {"-XX:-OmitStackTraceInFastThrow",
                         "-XX:+UseSerialGC",
                         "-XX:-UsePerfData",
                         "-XX:TieredStopAtLevel=1",
                         "-cp",
                         ClassPath() + ":vm/java/kelpie.jar"};
  return Execute(Words{JdkTool("java")} + options + arguments, input);
}

Outcome ExpectSameAsHotSpot(const Words& options, const Words& program) {
  static std::map<Words, Outcome> known;
  if (!known.contains(program)) known[program] = HotSpot(program);
  EXPECT_EQ(known[program].status, 0) << known[program];
  EXPECT_NE(known[program].out, "") << known[program];
  Outcome outcome = Kelpie(Words{"--verify-compiler"} + options + program);
  EXPECT_EQ(outcome.status, 0) << outcome;
  EXPECT_EQ(outcome.out, known[program].out) << outcome;
  return outcome;
}

Measured::Measured(const Words& options, const Words& program) {
  const fs::path file = WriteFile("stats.json", "");
  outcome_ = ExpectSameAsHotSpot(options + Words{"--stats=" + file.string()}, program);
  json_ = ReadFile(file);
}

double Measured::operator[](const std::string& path) const {
  return nlohmann::json::parse(json_).at(nlohmann::json::json_pointer(path));
}

}  // namespace kelpie::testing

#include "vm/launcher/jdk.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;

bool IsJdk17(const fs::path& home) {
  std::ifstream release(home / "release");
  for (std::string line; std::getline(release, line);) {
    if (line.starts_with("JAVA_VERSION=\"17.") || line.starts_with("JAVA_VERSION=\"17\""))
      return fs::exists(home / "lib/modules");
  }
  return false;
}

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::vector<fs::path> UnusualPlaces() {
  std::error_code ignored;
  std::vector<fs::path> places(fs::directory_iterator("/usr/lib/jvm", ignored), {});
  std::ranges::sort(places);
  std::istringstream path(Variable("PATH"));
  for (std::string folder; std::getline(path, folder, ':');) {
    places.push_back(fs::canonical(fs::path(folder) / "java", ignored).parent_path().parent_path());
  }
  return places;
}

}  // namespace

std::string FindJdk() {
  if (const std::string chosen = Variable("KELPIE_JDK"); !chosen.empty()) {
    if (IsJdk17(chosen)) return fs::canonical(chosen);
    throw std::runtime_error(
        fmt::format("KELPIE_JDK is {}, which holds no JDK 17; correct it, or unset it", chosen));
  }
  for (const std::string& home :
       {Variable("JAVA_HOME"), std::string("/usr/lib/jvm/java-17-openjdk-amd64")}) {
    if (!home.empty() && IsJdk17(home)) return fs::canonical(home);
  }
  for (const fs::path& home : UnusualPlaces()) {
    if (!home.empty() && IsJdk17(home)) return fs::canonical(home);
  }
  throw std::runtime_error(
      "no JDK 17 found; install openjdk-17-jdk-headless, or point JAVA_HOME at one");
}

}  // namespace kelpie::vm

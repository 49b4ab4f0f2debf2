#include "gc/base/kernel_files.h"

#include <fstream>
#include <iterator>
#include <sstream>

namespace kelpie::gc {
namespace {

template <typename T>
std::vector<T> Split(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<T>(stream), std::istream_iterator<T>()};
}

}  // namespace

std::vector<std::string> ReadParts(const std::string& path, char separator) {
  std::vector<std::string> parts;
  std::ifstream file(path);
  for (std::string part; std::getline(file, part, separator);) parts.push_back(part);
  return parts;
}

std::vector<int64_t> ReadNumbers(const std::string& path, std::string_view label) {
  for (const std::string& line : ReadParts(path, '\n')) {
    if (line.starts_with(label)) return Split<int64_t>(line.substr(label.size()));
  }
  return {};
}

// The name is in brackets, and may hold anything.
std::vector<std::string> ReadTaskStatus(const std::string& folder) {
  const std::vector<std::string> parts = ReadParts(folder + "/stat", ')');
  return WordsOf(parts.empty() ? "" : parts.back());
}

std::vector<std::string> WordsOf(const std::string& line) { return Split<std::string>(line); }

}  // namespace kelpie::gc

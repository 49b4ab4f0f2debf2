#include "vm/launcher/arguments.h"

#include <cstring>
#include <fstream>

#include "vm/launcher/command_line.h"

namespace kelpie::vm {
namespace {

constexpr std::string_view kSpace = " \t\n\r\f";
constexpr size_t kLargestFile = 16 * gc::kMiB;

void Skip(std::string_view& text, size_t count) {
  text.remove_prefix(std::min(count, text.size()));
}

// Takes what follows a backslash.
void Unescape(std::string_view& text, std::string& word) {
  if (text[0] == '\n' || text[0] == '\r') return Skip(text, text.find_first_not_of(kSpace));
  const size_t known = std::string_view("tnrf").find(text[0]);
  word += known != std::string::npos ? kSpace[known + 1] : text[0];
  Skip(text, 1);
}

// Takes what follows an opening quote. In a file, the end of a line closes it too.
void Unquote(std::string_view& text, char quote, bool of_file, std::string& word) {
  while (!text.empty()) {
    const char c = text[0];
    if (of_file && (c == '\n' || c == '\r')) return;
    Skip(text, 1);
    if (c == quote) return;
    if (of_file && c == '\\' && !text.empty()) {
      Unescape(text, word);
    } else {
      word += c;
    }
  }
  if (!of_file) Refuse("a quote is not closed");
}

}  // namespace

std::vector<std::string> SplitWords(std::string_view text, bool of_file) {
  std::vector<std::string> words;
  for (bool in_word = false; !text.empty();) {
    const char c = text[0];
    const bool is_comment = of_file && c == '#';
    Skip(text, is_comment ? text.find_first_of("\n\r") : 1);
    if (is_comment || kSpace.find(c) != std::string::npos) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) words.emplace_back();
    c == '"' || c == '\'' ? Unquote(text, c, of_file, words.back()) : words.back().push_back(c);
  }
  return words;
}

std::vector<std::string> ReadArgumentFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string text;
  for (std::array<char, gc::kPageSize> part{}; file && text.size() <= kLargestFile;)
    text.append(part.data(), file.read(part.data(), part.size()).gcount());
  if (text.size() > kLargestFile)
    Refuse("the argument file {} is over 16 MB; check its name", path);
  if (!file.eof())
    Refuse("cannot read the argument file {}: {}; check the path", path, std::strerror(errno));
  if (text.find('\0') != std::string::npos)
    Refuse("the argument file {} is not text, or is in UTF-16; save it as UTF-8", path);
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  return SplitWords(text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0),
                    true);
}

}  // namespace kelpie::vm

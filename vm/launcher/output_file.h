// A file that is replaced only by a whole new one. Until then it is not touched, nor made.
#pragma once

#include <filesystem>
#include <fstream>
#include <functional>
#include <string>

namespace kelpie::vm {

class OutputFile {
 public:
  using Contents = std::function<void(std::ostream&)>;

  // Finds out now whether it can be written, so that a long run does not end by losing its figures.
  // Throws UsageError.
  OutputFile(const char* option, std::string path);

  // Whether both would replace the same file.
  bool Clashes(const OutputFile& other) const;

  // Returns false, having said why, if it could not.
  bool Write(const Contents& contents);

 private:
  // Both set errno if they fail.
  bool Replace(const Contents& contents) const;
  static bool Fill(std::ofstream& stream, const Contents& contents);

  std::string path_;
  std::filesystem::path target_;  // Where the links in path_ lead.
  std::ofstream stream_;          // Open from the start for a device, a pipe or a standard stream.
  bool in_place_ = false;         // A new file could not take the old one's place.
};

}  // namespace kelpie::vm

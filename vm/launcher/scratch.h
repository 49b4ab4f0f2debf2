// A temporary folder, which is removed with all that is in it however the process ends.
#pragma once

#include <filesystem>

#include "gc/base/units.h"

namespace kelpie::vm {

class Scratch : gc::NonCopyable {
 public:
  // Throws std::runtime_error.
  Scratch();
  ~Scratch();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace kelpie::vm

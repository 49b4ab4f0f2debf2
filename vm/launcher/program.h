// Turns what the user named into a class path and a main class, compiling it if it is a source
// file.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "vm/runtime/options.h"

namespace kelpie::vm {

class Program {
 public:
  // Thrown once the reason has been printed.
  struct Failed {};

  // Completes `options`. Throws Failed or std::runtime_error.
  Program(VmOptions& options, const std::optional<std::string>& class_path);

 private:
  // A temporary folder, removed with all that is in it.
  struct Scratch {
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    std::filesystem::path path;
  };

  // Returns the folder that has the classes.
  std::string Compile(VmOptions& options, const std::string& class_path);

  std::optional<Scratch> scratch_;
};

}  // namespace kelpie::vm

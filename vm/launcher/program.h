// Turns what the user named into a class path and a main class, compiling it if it is a source
// file.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "vm/launcher/scratch.h"
#include "vm/runtime/options.h"

namespace kelpie::vm {

// Those of -cp if it was given, and otherwise of the environment.
std::vector<std::string> ClassPathEntries(const std::optional<std::string>& class_path);

class Program {
 public:
  // Thrown once the reason has been printed.
  struct Failed {};

  // Completes `options`. Throws Failed or std::runtime_error.
  Program(VmOptions& options, const std::optional<std::string>& class_path);

 private:
  // Returns the folder that has the classes.
  std::string Compile(VmOptions& options, const std::string& class_path);

  std::optional<Scratch> scratch_;
};

}  // namespace kelpie::vm

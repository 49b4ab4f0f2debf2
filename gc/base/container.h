// What the machine has, or the part of it that the process's control groups allow.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

namespace kelpie::gc {

struct ContainerLimits {
  // Reads either version of Linux's control groups. `root` goes before each path, for tests.
  static ContainerLimits Read(const std::string& root = "");

  std::optional<size_t> memory;
  std::optional<size_t> free_memory;   // The least that any of the groups has left.
  std::optional<unsigned> processors;  // Its share of processor time, rounded up.
};

size_t UsableMemory();
size_t FreeMemory();
unsigned UsableProcessors();
// From now on UsableProcessors() is `count`, whatever the machine has.
void AssumeProcessors(unsigned count);

}  // namespace kelpie::gc

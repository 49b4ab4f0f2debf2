// Starts another program, and waits for it: for ProcessBuilder, and for the launcher.
#pragma once

#include <sys/types.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace kelpie::vm {

struct Launch {
  static constexpr int kClosed = -1;

  // The first is the program, which is sought on our own PATH unless it has a slash.
  std::vector<std::string> words;
  std::optional<std::vector<std::string>> environment;  // Otherwise ours.
  std::optional<std::string> folder;
  // Put in place in this order, so 1 as the last sends errors wherever the output goes.
  std::array<int, 3> streams = {0, 1, 2};
  bool closes_other_files = true;
  bool leaves_terminal = false;
};

// Both return -1 and set errno if they fail.
pid_t Spawn(Launch launch);
// The status is as a shell gives it. Unless the child is reaped, it can be waited for again.
int AwaitChild(pid_t child, bool reap);

}  // namespace kelpie::vm

#include "vm/launcher/child.h"

#include <system_error>

#include "vm/natives/spawn.h"

namespace kelpie::vm {

bool RunChild(const std::vector<std::string>& command, int input) {
  Launch launch = {.words = command, .environment = {{"LC_ALL=C.UTF-8"}}};
  launch.closes_other_files = launch.leaves_terminal = input >= 0;
  if (input >= 0) launch.streams = {input, Launch::kClosed, Launch::kClosed};
  const pid_t child = Spawn(launch);
  if (child < 0)
    throw std::system_error(errno, std::generic_category(), "cannot run " + command[0]);
  return AwaitChild(child, /*reap=*/true) == 0;
}

}  // namespace kelpie::vm

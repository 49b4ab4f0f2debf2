#include "vm/launcher/scratch.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "vm/natives/os/spawn.h"

namespace kelpie::vm {
namespace {

// For a process that is killed or crashes. A shell, which is no child of ours and hears nothing
// from the terminal, waits for the end of a pipe that only this process holds open.
void RemoveAfterDeath(const std::string& folder) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return;
  const pid_t shell = Spawn(
      {.words = {"/bin/sh", "-c", R"(exec 3<&0; { read -r _ <&3; rm -rf -- "$0"; } &)", folder},
       .environment = std::vector<std::string>(),
       .streams = {ends[0], Launch::kClosed, Launch::kClosed},
       .leaves_terminal = true});
  if (shell >= 0) AwaitChild(shell, /*reap=*/true);
  close(ends[0]);
}

}  // namespace

Scratch::Scratch() {
  const char* root = std::getenv("TMPDIR");
  std::string name =
      std::string(root != nullptr && root[0] != '\0' ? root : "/tmp") + "/kelpie-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) {
    throw std::runtime_error(
        fmt::format("cannot make the folder {}: {}; set TMPDIR", name, std::strerror(errno)));
  }
  path_ = name;
  RemoveAfterDeath(name);
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace kelpie::vm

#include "vm/launcher/scratch.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstring>

namespace kelpie::vm {
namespace {

// For a process that is killed or crashes. A shell, which is no child of ours and hears nothing
// from the terminal, waits for the end of a pipe that only this process holds open.
void RemoveAfterDeath(const std::string& folder) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return;
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, ends[0], STDIN_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDOUT_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  std::array<const char*, 5> command = {
      "/bin/sh", "-c", R"(exec 3<&0; { read -r _ <&3; rm -rf -- "$0"; } &)", folder.c_str()};
  pid_t shell = 0;
  if (posix_spawn(&shell, command[0], &files, &attributes, const_cast<char**>(command.data()),
                  nullptr) == 0)
    waitpid(shell, nullptr, 0);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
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

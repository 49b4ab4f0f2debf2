#include "vm/natives/os/spawn.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <sstream>

namespace kelpie::vm {
namespace {

namespace fs = std::filesystem;

std::vector<char*> PointersTo(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

// Returns zero or an errno.
int TrySpawn(Launch& launch, pid_t& child) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int fd = 0; fd < 3; ++fd) {
    const int stream = launch.streams.at(fd);
    stream == Launch::kClosed ? posix_spawn_file_actions_addclose(&actions, fd)
                              : posix_spawn_file_actions_adddup2(&actions, stream, fd);
  }
  if (launch.closes_other_files) posix_spawn_file_actions_addclosefrom_np(&actions, 3);
  if (launch.folder) posix_spawn_file_actions_addchdir_np(&actions, launch.folder->c_str());
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  if (launch.leaves_terminal) posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  const int error = posix_spawnp(
      &child, launch.words[0].c_str(), &actions, &attributes, PointersTo(launch.words).data(),
      launch.environment ? PointersTo(*launch.environment).data() : environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

// The file that posix_spawnp() found, as the child would name it from its folder.
std::string FindProgram(const Launch& launch) {
  const std::string& name = launch.words[0];
  if (name.find('/') != std::string::npos) return name;
  const char* path = std::getenv("PATH");
  std::istringstream entries(std::string(path != nullptr ? path : "/bin:/usr/bin") + ":");
  for (std::string entry; std::getline(entries, entry, ':');) {
    const fs::path program = fs::path(entry.empty() ? "." : entry) / name;
    const fs::path file = launch.folder.value_or(".") / program;
    if (std::error_code ignored;
        fs::is_regular_file(file, ignored) && access(file.c_str(), X_OK) == 0)
      return program;
  }
  return name;
}

}  // namespace

pid_t Spawn(Launch launch) {
  // While this signal is ignored, the kernel throws every child's status away.
  if (struct sigaction action = {};
      sigaction(SIGCHLD, nullptr, &action) == 0 && action.sa_handler == SIG_IGN) {
    std::ignore = std::signal(SIGCHLD, SIG_DFL);
  }
  pid_t child = 0;
  int error = TrySpawn(launch, child);
  if (error == ENOEXEC) {
    // As for execvp(3), a file that the kernel cannot run is a script with no #! line.
    launch.words[0] = FindProgram(launch);
    launch.words.insert(launch.words.begin(), "/bin/sh");
    error = TrySpawn(launch, child);
  }
  errno = error;
  return error == 0 ? child : -1;
}

int AwaitChild(pid_t child, bool reap) {
  siginfo_t info{};
  while (waitid(P_PID, child, &info, WEXITED | (reap ? 0 : WNOWAIT)) != 0) {
    if (errno != EINTR) return -1;
  }
  return info.si_code == CLD_EXITED ? info.si_status : 128 + info.si_status;
}

}  // namespace kelpie::vm

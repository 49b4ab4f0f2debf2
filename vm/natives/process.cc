// Child processes.

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "vm/natives/natives.h"
#include "vm/natives/posix.h"
#include "vm/runtime/copying.h"
#include "vm/runtime/java_threads.h"
#include "vm/runtime/scheduler.h"

namespace kelpie::vm {
namespace {

// What ProcessHandleImpl takes for "that is not our child".
constexpr int32_t kNotAChild = -2;

// C strings, end to end, from a byte[] that may be null.
class Strings {
 public:
  Strings(Thread& t, Handle block) {
    if (block) bytes_ = ReadBytes(t, block, 0, LengthOf(*block));
  }

  // Appends them to `pointers`, and then a null.
  std::vector<char*> After(std::vector<char*> pointers) {
    for (size_t i = 0; i < bytes_.size(); ++i) {
      if (i == 0 || bytes_[i - 1] == 0) pointers.push_back(reinterpret_cast<char*>(&bytes_[i]));
    }
    pointers.push_back(nullptr);
    return pointers;
  }
  char* first() { return After({})[0]; }

 private:
  std::vector<uint8_t> bytes_;
};

struct Command {
  Strings program;
  Strings arguments;
  Strings environment;
  bool inherits_environment;
  Strings folder;
  bool errors_to_output;
};

// Returns zero or an errno.
int Spawn(Command& command, const std::array<int, 3>& streams, pid_t& child) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int fd = 0; fd < 3; ++fd) {
    posix_spawn_file_actions_adddup2(
        &actions, fd == STDERR_FILENO && command.errors_to_output ? STDOUT_FILENO : streams.at(fd),
        fd);
  }
  posix_spawn_file_actions_addclosefrom_np(&actions, 3);
  if (const char* folder = command.folder.first())
    posix_spawn_file_actions_addchdir_np(&actions, folder);

  // We ignore SIGPIPE, and the child should not.
  posix_spawnattr_t attributes;
  sigset_t reset;
  posix_spawnattr_init(&attributes);
  sigemptyset(&reset);
  sigaddset(&reset, SIGPIPE);
  posix_spawnattr_setsigdefault(&attributes, &reset);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

  char* program = command.program.first();
  const int error = posix_spawnp(
      &child, program, &actions, &attributes, command.arguments.After({program}).data(),
      command.inherits_environment ? environ : command.environment.After({}).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

// `streams` has the child's three descriptors, or -1 for a pipe; and afterwards, our ends of the
// pipes.
int32_t Start(Thread& t, Command command, Handle streams) {
  std::array<int, 3> theirs{};
  std::array<int, 3> ours = {-1, -1, -1};
  int error = 0;
  for (size_t i = 0; i < 3; ++i) {
    theirs[i] = GetElement<int32_t>(t, *streams, i);
    if (theirs[i] != -1) continue;
    std::array<int, 2> ends = {-1, -1};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) error = errno;
    theirs[i] = ends[i == STDIN_FILENO ? 0 : 1];
    ours[i] = ends[i == STDIN_FILENO ? 1 : 0];
  }
  pid_t child = 0;
  if (error == 0) t.vm().scheduler.Block(t, [&] { error = Spawn(command, theirs, child); });
  for (size_t i = 0; i < 3; ++i) {
    if (ours[i] != -1) close(theirs[i]);
    if (ours[i] != -1 && error != 0) close(ours[i]);
    SetElement<int32_t>(t, streams, i, ours[i]);
  }
  if (error != 0) Raise(kIoException, "error={}, {}", error, ErrorText(-error));
  return child;
}

int32_t AwaitExit(Thread& t, int64_t pid, bool reap) {
  siginfo_t info{};
  const int options = WEXITED | (reap ? 0 : WNOWAIT) | (gc::host().seeded() ? WNOHANG : 0);
  while (info.si_pid == 0) {
    if (SystemCall(t, [&] { return waitid(P_PID, pid, &info, options); }) < 0) return kNotAChild;
    // A seeded run has one OS thread, which must not block; so it waits a little, in both times.
    if (info.si_pid == 0) {
      poll(nullptr, 0, 1);
      t.vm().scheduler.Park(t, DeadlineAfter(10, gc::kMillisecond));
    }
  }
  return info.si_code == CLD_EXITED ? info.si_status : 128 + info.si_status;
}

}  // namespace

void AddProcessNatives(Natives& natives) {
  natives.Of("java/lang/ProcessImpl")
      .Ignore({"init"})
      .Add("forkAndExec",
           [](Thread& t, Handle, int32_t, Handle, Handle program, Handle arguments, int32_t,
              Handle environment, int32_t, Handle folder, Handle streams, bool errors_to_output) {
             return Start(t,
                          {{t, program},
                           {t, arguments},
                           {t, environment},
                           !environment,
                           {t, folder},
                           errors_to_output},
                          streams);
           });
  natives.Of("java/lang/ProcessHandleImpl")
      .Add("getCurrentPid0", [](Thread&) -> int64_t { return getpid(); })
      .Add("waitForProcessExit0", kCalls<AwaitExit>);
}

}  // namespace kelpie::vm

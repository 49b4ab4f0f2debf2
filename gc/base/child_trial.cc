#include "gc/base/child_trial.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <csignal>
#include <cstring>
#include <tuple>

namespace kelpie::gc {
namespace {

// The limit is on processor time, which a busy machine does not use up. The second is only for a
// child that is stuck without running.
constexpr rlim_t kProcessorSeconds = 1;
constexpr int kWaitMilliseconds = 30'000;

// The verdict is one line, which is empty if all is well. It does not go by the exit status, which
// is lost if this process was started with SIGCHLD ignored.
[[noreturn]] void BeTheChild(const std::function<void()>& trial, int pipe) {
  const rlimit limit = {kProcessorSeconds, kProcessorSeconds};
  setrlimit(RLIMIT_CPU, &limit);
  prctl(PR_SET_DUMPABLE, 0);
  std::string verdict;
  try {
    trial();
  } catch (const std::exception& error) {
    verdict = error.what();
  }
  verdict += '\n';
  std::ignore = write(pipe, verdict.data(), verdict.size());
  _exit(0);
}

std::string CannotRun() { return fmt::format("it could not be run: {}", std::strerror(errno)); }

}  // namespace

std::optional<std::string> TryInChild(const std::function<void()>& trial) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return CannotRun();
  const pid_t child = fork();
  if (child == 0) BeTheChild(trial, ends[1]);
  if (child < 0) {
    std::string reason = CannotRun();
    for (const int end : ends) close(end);
    return reason;
  }
  close(ends[1]);

  pollfd readable = {ends[0], POLLIN, 0};
  std::array<char, PIPE_BUF> verdict;
  ssize_t length = 0;
  if (TEMP_FAILURE_RETRY(poll(&readable, 1, kWaitMilliseconds)) > 0) {
    length = read(ends[0], verdict.data(), verdict.size());
  } else {
    kill(child, SIGKILL);
  }
  close(ends[0]);
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(child, &status, 0));

  if (length == 1) return std::nullopt;
  if (length > 1) return std::string(verdict.data(), length - 1);
  if (!WIFSIGNALED(status)) return "it crashed or hung";
  if (WTERMSIG(status) == SIGKILL) return "it hung";
  return fmt::format("it crashed with SIG{}", sigabbrev_np(WTERMSIG(status)));
}

}  // namespace kelpie::gc

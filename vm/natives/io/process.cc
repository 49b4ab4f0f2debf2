// Child processes.

#include <fcntl.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/os/posix.h"
#include "vm/natives/os/spawn.h"

namespace kelpie::vm {
namespace {

// What ProcessHandleImpl takes for "that is not our child".
constexpr int32_t kNotAChild = -2;

// From a byte[] of C strings, end to end.
std::vector<std::string> StringsIn(Thread& t, Handle block) {
  std::vector<std::string> strings(1);
  for (const uint8_t byte : ReadBytes(t, block, 0, LengthOf(*block))) {
    if (byte == 0) {
      strings.emplace_back();
    } else {
      strings.back() += static_cast<char>(byte);
    }
  }
  strings.pop_back();
  return strings;
}

// `streams` has the child's three descriptors, or -1 for a pipe; and afterwards, our ends of the
// pipes.
int32_t Start(Thread& t, Launch launch, Handle streams, bool errors_to_output) {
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
  launch.streams = theirs;
  if (errors_to_output) launch.streams[STDERR_FILENO] = STDOUT_FILENO;
  const int64_t child = error != 0 ? -error : SystemCall(t, [&] { return Spawn(launch); });
  for (size_t i = 0; i < 3; ++i) {
    if (ours[i] != -1) close(theirs[i]);
    if (ours[i] != -1 && child < 0) close(ours[i]);
    SetElement<int32_t>(t, streams, i, ours[i]);
  }
  if (child < 0) Raise(kIoException, "error={}, {}", -child, ErrorText(child));
  return static_cast<int32_t>(child);
}

int32_t AwaitExit(Thread& t, int64_t pid, bool reap) {
  const int64_t status = WaitingCall(t, [=] { return AwaitChild(static_cast<pid_t>(pid), reap); });
  return status >= 0 ? static_cast<int32_t>(status) : kNotAChild;
}

const NativeGroup kProcessNatives([](Natives& natives) {
  natives.Of("java/lang/ProcessImpl")
      .Ignore({"init"})
      .Add("forkAndExec",
           [](Thread& t, Handle, int32_t, Handle, Handle program, Handle arguments, int32_t,
              Handle environment, int32_t, Handle folder, Handle streams, bool errors_to_output) {
             Launch launch = {.words = StringsIn(t, arguments)};
             launch.words.insert(launch.words.begin(), StringsIn(t, program).at(0));
             if (environment) launch.environment = StringsIn(t, environment);
             if (folder) launch.folder = StringsIn(t, folder).at(0);
             return Start(t, std::move(launch), streams, errors_to_output);
           });
  natives.Of("java/lang/ProcessHandleImpl")
      .Add("getCurrentPid0", [](Thread&) -> int64_t { return getpid(); })
      .Add("waitForProcessExit0", kCalls<AwaitExit>);
});

}  // namespace
}  // namespace kelpie::vm

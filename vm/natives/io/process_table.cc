// What ProcessHandle tells of any process, from /proc.

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "gc/base/kernel_files.h"
#include "vm/natives/natives.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

int64_t BootMillis(Thread& t) {
  // Read once, as it moves when the clock is set, and a start time is part of a process's identity.
  static std::atomic<int64_t> millis = 0;
  if (millis.load() != 0) return millis.load();
  const auto seconds = ResultOf(t, [] { return gc::ReadNumbers("/proc/stat", "btime "); });
  if (!seconds.empty()) millis.store(1000 * seconds[0]);
  return millis.load();
}

// Each is negative if there is no such process.
struct Status {
  int64_t parent = -1;
  int64_t cpu_nanos = -1;
  int64_t start_millis = -1;
};

Status StatusOf(Thread& t, int64_t pid) {
  const auto fields = ResultOf(t, [=] { return gc::ReadTaskStatus(fmt::format("/proc/{}", pid)); });
  if (fields.size() < 20) return {};
  // They are numbered as in proc(5).
  const auto field = [&](size_t number) { return std::stoll(fields[number - 3]); };
  const gc::Nanos tick = gc::kSecond / sysconf(_SC_CLK_TCK);
  return {field(4), (field(14) + field(15)) * tick,
          BootMillis(t) + field(22) * tick / gc::kMillisecond};
}

// A handle has the time at which its process started, or zero, since the pid may be given out
// again.
Status StatusOfHandle(Thread& t, int64_t pid, int64_t start_millis) {
  const Status status = StatusOf(t, pid);
  return start_millis == 0 || start_millis == status.start_millis ? status : Status();
}

bool DestroyProcess(Thread& t, int64_t pid, int64_t start_millis, bool force) {
  if (start_millis != 0 && StatusOfHandle(t, pid, start_millis).parent < 0) return false;
  return kill(static_cast<pid_t>(pid), force ? SIGKILL : SIGTERM) == 0;
}

// Of the children of `parent`, or if that is zero, of all. Returns how many there are, even if the
// arrays, which may be null, are too short.
int32_t ListProcesses(Thread& t, int64_t parent, Handle pids, Handle parents, Handle starts) {
  int32_t count = 0;
  std::error_code error;
  for (const std::string& name : ListFolder(t, "/proc", error)) {
    const int64_t pid = std::strtoll(name.c_str(), nullptr, 10);
    const Status status = pid > 0 ? StatusOf(t, pid) : Status();
    if (status.parent < 0 || (parent != 0 && status.parent != parent)) continue;
    for (const auto& [array, value] :
         {std::pair(pids, pid), {parents, status.parent}, {starts, status.start_millis}}) {
      if (array && count < LengthOf(*array)) SetElement(t, array, count, value);
    }
    ++count;
  }
  return count;
}

void DescribeProcess(Thread& t, Handle info, int64_t pid) {
  const Status status = StatusOf(t, pid);
  SetFields(t, info, {{"totalTime", status.cpu_nanos}, {"startTime", status.start_millis}});
  const std::string folder = fmt::format("/proc/{}", pid);
  std::vector<std::string> words =
      ResultOf(t, [&] { return gc::ReadParts(folder + "/cmdline", '\0'); });
  struct stat owner = {};
  if (words.empty() || stat(folder.c_str(), &owner) != 0) return;
  std::error_code error;
  if (const std::string program = std::filesystem::read_symlink(folder + "/exe", error); !error)
    words[0] = program;
  KnownField<Ref>("command").Set(t, info, NewString(t, words[0]));
  KnownField<Ref>("commandLine")
      .Set(t, info, NewString(t, fmt::format("{}", fmt::join(words, " "))));
  KnownField<Ref>("arguments").Set(t, info, NewStrings(t, {words.begin() + 1, words.end()}));
  KnownField<Ref>("user").Set(t, info, NameOfUser(t, owner.st_uid));
}

const NativeGroup kProcessTableNatives([](Natives& natives) {
  natives.Of("java/lang/ProcessHandleImpl")
      .Add("isAlive0", [](Thread& t, int64_t pid) { return StatusOf(t, pid).start_millis; })
      .Add("parent0", [](Thread& t, int64_t pid,
                         int64_t start) { return StatusOfHandle(t, pid, start).parent; })
      .Add("destroy0", kCalls<DestroyProcess>)
      .Add("getProcessPids0", kCalls<ListProcesses>);
  natives.Of("java/lang/ProcessHandleImpl$Info").Add("info0", kCalls<DescribeProcess>);
});

}  // namespace
}  // namespace kelpie::vm

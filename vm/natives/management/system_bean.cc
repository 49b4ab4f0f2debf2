// The management bean of the operating system.

#include <fmt/core.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include <map>
#include <mutex>
#include <numeric>

#include "gc/base/container.h"
#include "gc/base/host.h"
#include "gc/base/kernel_files.h"
#include "vm/natives/natives.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

// `figure` is a member of the system's answer, such as freeram.
int64_t SystemBytes(unsigned long sysinfo::* figure) {
  struct sysinfo info = {};
  sysinfo(&info);
  return static_cast<int64_t>(info.*figure * info.mem_unit);
}

struct Times {
  int64_t busy = 0;
  int64_t total = 0;
};

// The share of the time that `what` has been busy, since that was last asked.
double LoadOf(const std::string& what, Times now) {
  static std::mutex lock;
  static auto& last_asked = *new std::map<std::string, Times>;
  if (now.total == 0) return -1;
  const std::scoped_lock guard(lock);
  const Times before = std::exchange(last_asked[what], now);
  const auto busy = static_cast<double>(now.busy - before.busy);
  const auto total = static_cast<double>(now.total - before.total);
  return total > 0 ? std::clamp(busy / total, 0.0, 1.0) : 0;
}

// Of one processor, such as "cpu0"; or with "cpu", of all. In the kernel's ticks.
Times TimesOf(Thread& t, const std::string& processor) {
  // Of these the fourth and fifth are idle, and any after the eighth are counted in the others.
  const auto ticks = ResultOf(t, [&] { return gc::ReadNumbers("/proc/stat", processor + " "); });
  if (ticks.size() < 8) return {};
  const int64_t total = std::reduce(ticks.begin(), ticks.begin() + 8);
  return {total - ticks[3] - ticks[4], total};
}

double ProcessorLoad(Thread& t, const std::string& processor) {
  return LoadOf(processor, TimesOf(t, processor));
}

// Of the whole machine, whatever the process may use.
template <int kWhich>
int32_t Processors(Thread& /*t*/) {
  return static_cast<int32_t>(gc::host().seeded() ? gc::host().processors() : sysconf(kWhich));
}

int64_t ProcessCpuTime() { return gc::ReadCpuClock(CLOCK_PROCESS_CPUTIME_ID); }

// Less the one that lists them.
int64_t OpenFiles(Thread& t) {
  std::error_code ignored;
  return std::ssize(ListFolder(t, "/proc/self/fd", ignored)) - 1;
}

int64_t VirtualBytes(Thread& t) {
  const std::vector<int64_t> pages =
      ResultOf(t, [] { return gc::ReadNumbers("/proc/self/statm"); });
  return pages.empty() ? 0 : pages[0] * getpagesize();
}

const NativeGroup kSystemBeanNatives([](Natives& natives) {
  natives.Of("com/sun/management/internal/OperatingSystemImpl")
      .Ignore({"initialize0"})
      .Add("getTotalMemorySize0",
           [](Thread&, Handle) { return static_cast<int64_t>(gc::UsableMemory()); })
      .Add("getFreeMemorySize0",
           [](Thread& t, Handle) { return static_cast<int64_t>(ResultOf(t, gc::FreeMemory)); })
      .Add("getTotalSwapSpaceSize0",
           [](Thread&, Handle) { return SystemBytes(&sysinfo::totalswap); })
      .Add("getFreeSwapSpaceSize0", [](Thread&, Handle) { return SystemBytes(&sysinfo::freeswap); })
      .Add("getCommittedVirtualMemorySize0", kCallsWithoutThis<VirtualBytes>)
      .Add("getOpenFileDescriptorCount0", kCallsWithoutThis<OpenFiles>)
      .Add("getMaxFileDescriptorCount0",
           [](Thread&, Handle) -> int64_t { return sysconf(_SC_OPEN_MAX); })
      .Add("getProcessCpuTime0", [](Thread&, Handle) { return ProcessCpuTime(); })
      .Add("getHostConfiguredCpuCount0", kCallsWithoutThis<Processors<_SC_NPROCESSORS_CONF>>)
      .Add("getHostOnlineCpuCount0", kCallsWithoutThis<Processors<_SC_NPROCESSORS_ONLN>>)
      // In nanoseconds, despite its name.
      .Add("getHostTotalCpuTicks0",
           [](Thread& t, Handle) -> int64_t {
             return TimesOf(t, "cpu").total * (gc::kSecond / sysconf(_SC_CLK_TCK));
           })
      .Add("getCpuLoad0", [](Thread& t, Handle) { return ProcessorLoad(t, "cpu"); })
      .Add("getSingleCpuLoad0",
           [](Thread& t, Handle, int32_t number) {
             return ProcessorLoad(t, fmt::format("cpu{}", number));
           })
      .Add("getProcessCpuLoad0", [](Thread& t, Handle) {
        return LoadOf("process",
                      {ProcessCpuTime(), gc::host().Now() * Processors<_SC_NPROCESSORS_ONLN>(t)});
      });
  // The JDK then reads the container's figures itself. How much it allocates to do so depends on
  // the machine, which a seeded run must not.
  natives.Of("jdk/internal/platform/CgroupMetrics")
      .Add("isUseContainerSupport", [](Thread&) { return !gc::host().seeded(); })
      .Add("getTotalMemorySize0", [](Thread&) { return SystemBytes(&sysinfo::totalram); })
      .Add("getTotalSwapSize0", [](Thread&) { return SystemBytes(&sysinfo::totalswap); });
});

}  // namespace
}  // namespace kelpie::vm

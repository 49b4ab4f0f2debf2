// The management bean of the operating system.

#include <sys/sysinfo.h>
#include <unistd.h>

#include <mutex>
#include <numeric>

#include "gc/base/container.h"
#include "gc/base/host.h"
#include "vm/natives/natives.h"
#include "vm/natives/posix.h"

namespace kelpie::vm {
namespace {

// `figure` is a member of the system's answer, such as freeram.
int64_t SystemBytes(unsigned long sysinfo::* figure) {
  struct sysinfo info = {};
  sysinfo(&info);
  return static_cast<int64_t>(info.*figure * info.mem_unit);
}

// The share of the time since it was last asked that has been busy.
class Share {
 public:
  double Since(int64_t busy, int64_t total) {
    const std::scoped_lock guard(lock_);
    const auto more_busy = static_cast<double>(busy - std::exchange(busy_, busy));
    const auto more_total = static_cast<double>(total - std::exchange(total_, total));
    return more_total > 0 ? std::clamp(more_busy / more_total, 0.0, 1.0) : 0;
  }

 private:
  std::mutex lock_;
  int64_t busy_ = 0;
  int64_t total_ = 0;
};

double SystemLoad(Thread& t) {
  static Share load;
  // Of these the fourth and fifth are idle, and any after the eighth are counted in the others.
  const std::vector<int64_t> ticks = ReadNumbers(t, "/proc/stat", "cpu ");
  if (ticks.size() < 8) return -1;
  const int64_t total = std::reduce(ticks.begin(), ticks.begin() + 8);
  return load.Since(total - ticks[3] - ticks[4], total);
}

int64_t ProcessCpuTime() { return gc::ReadCpuClock(CLOCK_PROCESS_CPUTIME_ID); }

// Less the one that lists them.
int64_t OpenFiles(Thread& t) {
  std::error_code ignored;
  return std::ssize(ListFolder(t, "/proc/self/fd", ignored)) - 1;
}

int64_t VirtualBytes(Thread& t) {
  const std::vector<int64_t> pages = ReadNumbers(t, "/proc/self/statm");
  return pages.empty() ? 0 : pages[0] * getpagesize();
}

}  // namespace

void AddSystemBeanNatives(Natives& natives) {
  natives.Of("com/sun/management/internal/OperatingSystemImpl")
      .Ignore({"initialize0"})
      .Add("getTotalMemorySize0",
           [](Thread&, Handle) { return static_cast<int64_t>(gc::UsableMemory()); })
      .Add("getFreeMemorySize0",
           [](Thread&, Handle) {
             return std::min(SystemBytes(&sysinfo::freeram),
                             static_cast<int64_t>(gc::UsableMemory()));
           })
      .Add("getTotalSwapSpaceSize0",
           [](Thread&, Handle) { return SystemBytes(&sysinfo::totalswap); })
      .Add("getFreeSwapSpaceSize0", [](Thread&, Handle) { return SystemBytes(&sysinfo::freeswap); })
      .Add("getCommittedVirtualMemorySize0", kCallsWithoutThis<VirtualBytes>)
      .Add("getOpenFileDescriptorCount0", kCallsWithoutThis<OpenFiles>)
      .Add("getMaxFileDescriptorCount0",
           [](Thread&, Handle) -> int64_t { return sysconf(_SC_OPEN_MAX); })
      .Add("getProcessCpuTime0", [](Thread&, Handle) { return ProcessCpuTime(); })
      .Add("getCpuLoad0", kCallsWithoutThis<SystemLoad>)
      .Add("getProcessCpuLoad0", [](Thread&, Handle) {
        static Share load;
        return load.Since(ProcessCpuTime(), gc::host().Now() * gc::host().processors());
      });
  // Kelpie reads the limits of a container itself.
  natives.Of("jdk/internal/platform/CgroupMetrics")
      .AddConstants({{"isUseContainerSupport", false}});
}

}  // namespace kelpie::vm

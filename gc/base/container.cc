#include "gc/base/container.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstdint>
#include <sstream>

#include "gc/base/kernel_files.h"
#include "gc/base/units.h"

namespace kelpie::gc {
namespace {

unsigned assumed_processors = 0;

// Zero if the file is missing, or says "max" or -1.
int64_t NumberIn(const std::string& path, size_t index = 0) {
  const std::vector<int64_t> numbers = ReadNumbers(path);
  return index < numbers.size() ? std::max<int64_t>(numbers[index], 0) : 0;
}

template <typename T>
void Lower(std::optional<T>& limit, T value) {
  limit = std::min(limit.value_or(value), value);
}

bool Lists(const std::string& list, const std::string& item) {
  return ("," + list + ",").find("," + item + ",") != std::string::npos;
}

// A group has the files of only one version, so one term of each sum is zero.
void ReadGroup(const std::string& folder, ContainerLimits& limits) {
  const auto number = [&](const char* name, size_t index = 0) {
    return NumberIn(folder + "/" + name, index);
  };
  if (const int64_t most = number("memory.max") + number("memory.limit_in_bytes")) {
    const int64_t used = number("memory.current") + number("memory.usage_in_bytes");
    Lower<size_t>(limits.memory, most);
    Lower<size_t>(limits.free_memory, std::max<int64_t>(most - used, 0));
  }
  const int64_t quota = number("cpu.max") + number("cpu.cfs_quota_us");
  const int64_t period = number("cpu.max", 1) + number("cpu.cfs_period_us");
  if (quota > 0 && period > 0)
    Lower<unsigned>(limits.processors, std::min<int64_t>((quota - 1) / period + 1, INT_MAX));
}

// Where a hierarchy of groups is to be seen, from `group` down.
struct Mount {
  std::string folder;
  std::string group;
};

// Version 2 has one hierarchy, which names no controllers.
Mount FindMount(const std::string& root, const std::string& controllers, const std::string& path) {
  for (const std::string& line : ReadParts(root + "/proc/self/mountinfo", '\n')) {
    // As in proc(5): the fourth and fifth fields, and the type and options that end the line.
    const std::vector<std::string> fields = WordsOf(line);
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    const std::string group = fields[3] == "/" ? "" : fields[3];
    if ((controllers.empty() ? type == "cgroup2"
                             : type == "cgroup" && Lists(fields.back(), controllers)) &&
        (path + "/").starts_with(group + "/")) {
      return {root + fields[4], group};
    }
  }
  return {root + "/sys/fs/cgroup/" + controllers, ""};
}

const ContainerLimits& OwnLimits() {
  static const ContainerLimits kLimits = ContainerLimits::Read();
  return kLimits;
}

}  // namespace

// Each line is "id:controllers:path". A group's ancestors limit it too; and in a container, only
// the topmost of them may be there to see.
ContainerLimits ContainerLimits::Read(const std::string& root) {
  ContainerLimits limits;
  for (const std::string& line : ReadParts(root + "/proc/self/cgroup", '\n')) {
    std::istringstream fields(line);
    std::string id;
    std::string controllers;
    std::string path;
    std::getline(std::getline(std::getline(fields, id, ':'), controllers, ':'), path);
    if (!fields ||
        !(controllers.empty() || Lists(controllers, "memory") || Lists(controllers, "cpu"))) {
      continue;
    }
    const Mount mount = FindMount(root, controllers, path);
    for (path.erase(0, mount.group.size()); path.starts_with('/'); path.resize(path.rfind('/')))
      ReadGroup(mount.folder + path, limits);
    ReadGroup(mount.folder, limits);
  }
  return limits;
}

size_t UsableMemory() {
  const size_t physical = sysconf(_SC_PHYS_PAGES) * kPageSize;
  return std::min(physical, OwnLimits().memory.value_or(physical));
}

size_t FreeMemory() {
  const size_t physical = sysconf(_SC_AVPHYS_PAGES) * kPageSize;
  return std::min(physical, ContainerLimits::Read().free_memory.value_or(physical));
}

void AssumeProcessors(unsigned count) { assumed_processors = count; }

unsigned UsableProcessors() {
  if (assumed_processors != 0) return assumed_processors;
  // The call fails on a machine with more processors than the set has room for.
  cpu_set_t allowed;
  const unsigned count = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                             ? CPU_COUNT(&allowed)
                             : sysconf(_SC_NPROCESSORS_ONLN);
  return std::min(count, OwnLimits().processors.value_or(count));
}

}  // namespace kelpie::gc

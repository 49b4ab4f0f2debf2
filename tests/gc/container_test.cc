#include "gc/base/container.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <map>

namespace kelpie::gc {
namespace {

ContainerLimits LimitsOf(const std::string& groups, std::map<std::string, std::string> files) {
  const std::filesystem::path root = std::filesystem::path(::testing::TempDir()) / "container";
  std::filesystem::remove_all(root);
  files["../../../proc/self/cgroup"] = groups;
  for (const auto& [name, text] : files) {
    const std::filesystem::path path = (root / "sys/fs/cgroup" / name).lexically_normal();
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << '\n';
  }
  return ContainerLimits::Read(root);
}

TEST(Container, TheTightestAncestorCounts) {
  const ContainerLimits limits = LimitsOf("0::/a/b", {{"a/b/memory.max", "max"},
                                                      {"a/memory.max", "3000"},
                                                      {"memory.max", "4000"},
                                                      {"a/b/cpu.max", "150000 100000"},
                                                      {"a/cpu.max", "max 100000"}});
  EXPECT_EQ(limits.memory, 3000);
  EXPECT_EQ(limits.processors, 2);
}

TEST(Container, VersionOneMayShowOnlyTheContainersOwnGroup) {
  const ContainerLimits limits =
      LimitsOf("5:cpuset:/x\n4:cpu,cpuacct:/docker/1\n3:memory:/docker/1",
               {{"memory/memory.limit_in_bytes", "5000"},
                {"cpu,cpuacct/cpu.cfs_quota_us", "50000"},
                {"cpu,cpuacct/cpu.cfs_period_us", "100000"}});
  EXPECT_EQ(limits.memory, 5000);
  EXPECT_EQ(limits.processors, 1);
}

TEST(Container, FreeMemoryIsTheLeastThatAnyAncestorHasLeft) {
  const ContainerLimits limits = LimitsOf("0::/a/b", {{"a/b/memory.max", "3000"},
                                                      {"a/b/memory.current", "1000"},
                                                      {"a/memory.max", "4000"},
                                                      {"a/memory.current", "3500"}});
  EXPECT_EQ(limits.free_memory, 500);
  EXPECT_EQ(LimitsOf("3:memory:/", {{"memory/memory.limit_in_bytes", "5000"},
                                    {"memory/memory.usage_in_bytes", "5001"}})
                .free_memory,
            0);
}

TEST(Container, GroupsAreFoundWhereverAndFromWhicheverDepthTheyAreMounted) {
  const ContainerLimits limits =
      LimitsOf("4:cpu,cpuacct:/\n3:memory:/docker/1/job",
               {{"../../../proc/self/mountinfo",
                 "7 1 0:3 /docker/2 /other rw - cgroup cgroup rw,memory\n"
                 "8 1 0:3 /docker/1 /m rw shared:4 - cgroup cgroup rw,memory\n"
                 "9 1 0:4 / /c rw - cgroup cgroup rw,cpu,cpuacct"},
                {"../../../other/memory.limit_in_bytes", "1"},
                {"../../../m/job/memory.limit_in_bytes", "5000"},
                {"../../../c/cpu.cfs_quota_us", "300000"},
                {"../../../c/cpu.cfs_period_us", "100000"}});
  EXPECT_EQ(limits.memory, 5000);
  EXPECT_EQ(limits.processors, 3);
}

TEST(Container, WhatIsUnlimitedOrUnreadableIsNoLimit) {
  const ContainerLimits limits =
      LimitsOf("1:cpu:/\n0::/\nnonsense", {{"cpu/cpu.cfs_quota_us", "-1"},
                                           {"cpu/cpu.cfs_period_us", "100000"},
                                           {"cpu.max", "5 0"},
                                           {"memory.max", "?"}});
  EXPECT_FALSE(limits.memory);
  EXPECT_FALSE(limits.processors);
}

}  // namespace
}  // namespace kelpie::gc

// The times and sizes in --stats, for a run and for a window of it.

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

constexpr double kMiB = 1 << 20;

TEST(Measuring, AWindowHasOnlyWhatHappenedInIt) {
  const Measured run("--plan=region -Xms200m", "Window");
  EXPECT_EQ(run["/collections"], 5);
  EXPECT_EQ(run["/measured/collections"], 1);
  EXPECT_EQ(run["/phases/mark/count"], 5);
  EXPECT_EQ(run["/measured/phases/mark/count"], 1);
  EXPECT_GE(run["/measured/pauses/count"], 1);
  EXPECT_LT(run["/measured/pauses/count"], run["/pauses/count"]);
  EXPECT_NEAR(run["/measured/bytes_allocated"] / kMiB, 10, 0.1);
  EXPECT_NEAR(run["/heap/live_bytes"] / kMiB, 21, 1);
  EXPECT_NEAR(run["/measured/heap/live_bytes"] / kMiB, 5, 1);
  EXPECT_NEAR(run["/heap/peak_bytes"] / kMiB, 35, 1.5);
  EXPECT_NEAR(run["/measured/heap/peak_bytes"] / kMiB, 11, 1.5);
  EXPECT_LT(run["/measured/start_ms"] + run["/measured/elapsed_ms"], run["/elapsed_ms"]);
}

TEST(Measuring, ThePartsAddUp) {
  for (const std::string plan : {"semispace", "htm"}) {
    const Measured run("--plan=" + plan + " -Xmx64m", "Window");
    for (const std::string in : {"", "/measured"}) {
      const auto json = nlohmann::json::parse(run.json()).at(nlohmann::json::json_pointer(in));
      double phases = 0;
      for (const auto& phase : json["phases"]) phases += phase["total_ms"].get<double>();
      EXPECT_TRUE(0 < phases && phases < json["elapsed_ms"]) << json;
      EXPECT_TRUE(0 < json["stopped_ms"] && json["stopped_ms"] < json["elapsed_ms"]) << json;
      EXPECT_GT(run[in + "/cpu_ms/collector"], 0);
      EXPECT_NEAR(run[in + "/cpu_ms/mutators"] + run[in + "/cpu_ms/collector"] +
                      run[in + "/cpu_ms/compiler"],
                  run[in + "/cpu_ms/total"], 0.001);
      EXPECT_TRUE(0 < json["utilisation"] && json["utilisation"] < 1) << json;
      EXPECT_LE(run[in + "/minimum_utilisation/1ms"], run[in + "/minimum_utilisation/100ms"]);
    }
    EXPECT_GT(run["/cpu_ms/compiler"], 0);
  }
}

TEST(Measuring, WithoutAWindowThereIsNoneAndTheCommandNamesNoOutput) {
  const Measured run("--plan=nogc", "Trees 5");
  EXPECT_THAT(run.json(), Not(HasSubstr("measured")));
  EXPECT_THAT(run.json(), HasSubstr(".jar --verify-compiler --plan=nogc Trees 5\""));
  EXPECT_EQ(run["/utilisation"], 1);
}

// The clock starts after the last file that javac has written.
TEST(Measuring, TheClockLeavesOutJavac) {
  const std::string main = WriteFile(
      "slow/Main.java",
      "class Main { public static void main(String[] a) {"
      "long up = java.lang.management.ManagementFactory.getRuntimeMXBean().getStartTime();"
      "System.out.print(up >= new "
      "java.io.File(System.getProperty(\"java.class.path\").split(\":\")[0], "
      "\"main\").lastModified() - 2); } }");
  EXPECT_EQ(Kelpie(Words{main}).out, "true");
}

}  // namespace
}  // namespace kelpie::testing

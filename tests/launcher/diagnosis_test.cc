// Looking into a program as it runs: thread dumps, histograms and heap dumps.

#include <gmock/gmock.h>

#include "tests/launcher/expect_failure.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

// Signals the program once it has begun, and lets it end once `last` has been printed.
Outcome Quit(const std::string& options, const std::string& last) {
  const std::string script = R"(coproc { exec ./kelpie $1 -cp tests/java/programs.jar Stuck wait; }
    exec 3<&"${COPROC[0]}"; read -r pid <&3; kill -QUIT "$pid"
    while IFS= read -r line <&3; do echo "$line"; [[ $line != $2* ]] || echo >&"${COPROC[1]}"; done; wait "$pid")";
  return Execute({"bash", "-c", script, "-", options, last});
}

TEST(Quit, PrintsThreadsAndTheHeapAndTheProgramGoesOn) {
  for (const std::string options : {"-Xmx8m", "--plan=lxr --carriers=1", "--seed=1"}) {
    const Outcome outcome = Quit(options, "Heap");
    EXPECT_EQ(outcome.status, 0) << outcome;
    EXPECT_THAT(outcome.out, ContainsRegex("\"main\" #1 prio=5 cpu=[0-9.]+ms\n "
                                           "+java.lang.Thread.State: RUNNABLE\n.*at Stuck.main"));
    EXPECT_THAT(outcome.out,
                ContainsRegex("State: BLOCKED\n\tat Beans[^\n]*\n\t- waiting to lock <0x[0-9a-f]+> "
                              ".a java.lang.StringBuilder., held by \"left\""));
    EXPECT_THAT(outcome.out,
                ContainsRegex("Java-level deadlock:\n\"left\":\n\t- parking to wait for [^\n]*held "
                              "by \"right <\"é\">\"\n.*\nHeap\n.* in use.*went on\n"));
  }
}

TEST(Quit, PrintsAHistogramIfAsked) {
  EXPECT_THAT(Quit("-XX:+PrintClassHistogram", "Total").out,
              ContainsRegex(": +1000 +32000  Stuck.Leaf\n.*Total.*went on"));
}

TEST(HeapDump, ReadsInVisualVmAsHotSpotsDoes) {
  Words files = {WriteFile("dumps/.keep", "").replace_filename("java.hprof")};
  ASSERT_EQ(HotSpot({"Stuck", "dump", files[0]}).status, 0);
  // These have, in turn, regions that are being moved; two addresses for an object; two header
  // words.
  for (const std::string plan : {"htm", "collie", "sapphire"}) {
    const Outcome outcome =
        Kelpie(Split("--concurrent=all --stress=256k --verify --plan=" + plan + " Stuck dump") +
               Words{files.emplace_back(Scratch("dumps/é " + plan + ".hprof"))});
    ASSERT_EQ(outcome.status, 0) << outcome;
  }
  const std::string full = Scratch("dumps/full.hprof");
  const Outcome filled =
      Kelpie({"-Xmx8m", "-XX:+HeapDumpOnOutOfMemoryError", "-XX:HeapDumpPath=" + full,
              "-XX:+ExitOnOutOfMemoryError", "Stuck", "fill"});
  EXPECT_EQ(filled.status, 3);
  EXPECT_THAT(filled.out, HasSubstr("Heap dump file created"));
  files.push_back(full);

  const std::string path = "tests/launcher/read_dump.jar:" KELPIE_VISUALVM_JAR;
  const Outcome read = Execute(Words{"env", "LC_ALL=C.UTF-8", JdkTool("java"),
                                     "-XX:TieredStopAtLevel=1", "-cp", path, "ReadDump"} +
                               files);
  ASSERT_THAT(
      read.out,
      ContainsRegex(
          "^.1000, 1000, Stuck.Base, 1099511628775, -7, .0.5, 2.0.,.*true, true, .Beans.java"))
      << read;
  std::string expected;
  for (size_t i = 0; i < files.size(); ++i) expected += read.out.substr(0, read.out.find('\n') + 1);
  EXPECT_EQ(read.out, expected) << read;
}

TEST(HeapDump, NeverReplacesAFile) {
  const std::string file = WriteFile("kept.hprof", "mine");
  ExpectFailure(Kelpie({"Stuck", "dump", file}), 1,
                "IOException: cannot create .*kept.hprof: File exists");
  EXPECT_EQ(ReadFile(file), "mine");
}

}  // namespace
}  // namespace kelpie::testing

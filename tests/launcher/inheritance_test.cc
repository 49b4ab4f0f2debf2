// The signals and limits that the process inherits, and what it passes on to its children.

#include <gmock/gmock.h>

#include <sstream>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::HasSubstr;

std::string Folder() { return WriteFile("inherits/none", "").parent_path(); }

// `parent` is a command that sets the process up and runs the rest.
Outcome Under(const Words& parent, const Words& vm, const std::string& parts) {
  return Execute(parent + vm + Words{"-cp", ClassPath(), "Inherits", Folder()} + Split(parts));
}

void ExpectLikeHotSpotUnder(const Words& parent, const std::string& parts) {
  const Outcome expected = Under(parent, {JdkTool("java"), "-XX:-UsePerfData"}, parts);
  const Outcome outcome = Under(parent, {"./kelpie"}, parts);
  EXPECT_NE(expected.out, "") << expected;
  EXPECT_EQ(outcome.out, expected.out) << outcome;
  EXPECT_EQ(outcome.status, expected.status) << outcome;
}

TEST(Inherited, SignalsAndDescriptorsReachChildrenAsOnHotSpot) {
  for (const char* setting : {"--default-signal", "--ignore-signal=CHLD,PIPE,XFSZ,HUP,TERM,ALRM",
                              "--block-signal=INT,TERM,SEGV,CHLD,PIPE,ALRM"}) {
    ExpectLikeHotSpotUnder(
        {"sh", "-c", "ulimit -Sn 200; exec env \"$@\" 7</dev/null", "sh", setting},
        "children handlers");
  }
}

TEST(Inherited, ASignalThatWasBlockedIsSeenAndOneThatWasIgnoredIsNot) {
  for (const std::string name : {"TERM", "INT", "HUP"}) {
    ExpectLikeHotSpotUnder({"env", "--default-signal", "--block-signal=" + name},
                           "signal:" + name + ":100");
  }
  ExpectLikeHotSpotUnder({"env", "--ignore-signal=TERM"}, "signal:TERM:1");
}

TEST(Inherited, AnIgnoredSigchldHidesNoErrorInASourceFile) {
  const Outcome outcome =
      Execute({"env", "--ignore-signal=CHLD", "./kelpie", WriteFile("Bad.java", "class Bad {")});
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, ::testing::Not(HasSubstr("cannot find class")));
}

TEST(Inherited, AScriptWithNoFirstLineIsRunByTheShell) {
  ExpectLikeHotSpotUnder({"env", "PATH=bin:/usr/bin:/bin"}, "scripts");
}

TEST(Inherited, ALimitOnTheSizeOfFilesGivesAnException) {
  ExpectLikeHotSpotUnder({"prlimit", "--fsize=100000"}, "fileSize");
}

TEST(Inherited, ALimitOnDataCountsOnlyWhatIsUsed) {
  const Words limit = {"prlimit", "--data=700000000"};
  std::istringstream plans(Kelpie("--list-plans").out);
  for (std::string line; std::getline(plans, line);) {
    const Outcome outcome =
        Under(limit, {"./kelpie", "--plan=" + Split(line)[0], "-Xmx300m"}, "fill");
    EXPECT_EQ(outcome.out, "filled\n") << outcome;
  }
  EXPECT_EQ(Under(limit, {"./kelpie"}, "fill").out, "filled\n");
  const Outcome over =
      Under({"prlimit", "--data=250000000"}, {"./kelpie", "--plan=nogc", "-Xmx400m"}, "fill");
  EXPECT_EQ(over.status, 1);
  EXPECT_THAT(over.err, ::testing::ContainsRegex("raise ulimit -d|OutOfMemoryError"));
}

TEST(Inherited, TheLimitOnStacksDoesNotSizeTheVmsOwn) {
  const Outcome outcome =
      Under({"prlimit", "--stack=500000000", "--data=700000000"}, {"./kelpie"}, "fill");
  EXPECT_EQ(outcome.out, "filled\n") << outcome;
}

TEST(Inherited, TheDefaultHeapIsHotSpotsInLittleMemory) {
  for (const char* flags :
       {"-XX:MaxRAM=200m -XX:MaxRAMPercentage=75", "-XX:MaxRAM=400m -XX:MaxRAMPercentage=75",
        "-XX:MaxRAM=400m", "-XX:MaxRAM=400m -XX:MinRAMPercentage=10"}) {
    ExpectSameAsHotSpot({}, Split(flags) + Split("Options flag:MaxHeapSize"));
  }
}

// Some of these crash HotSpot, and it may throw the others' errors much later.
TEST(Mappings, ATouchPastTheEndOfAFileThrows) {
  for (const char* options : {"-Xbatch", "--hot-calls=0 --concurrent=all --stress=4m", "--seed=1",
                              "--plan-library=tests/plans/libwatchful.so --plan=watchful"}) {
    const Outcome outcome = Kelpie(Split(options) + Words{"Truncated", Folder()});
    EXPECT_EQ(outcome.out, "the mapping is still the file's: 42\n") << outcome;
  }
}

}  // namespace
}  // namespace kelpie::testing

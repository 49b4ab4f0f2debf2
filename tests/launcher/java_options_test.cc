// The command line that Kelpie shares with `java`.

#include <gmock/gmock.h>

#include "tests/launcher/expect_failure.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

// With no warning.
// With no option added, as some of the programs print theirs.
void ExpectLikeJava(const Words& words) {
  const Outcome outcome = Kelpie(words);
  EXPECT_EQ(outcome.status, 0) << outcome;
  EXPECT_NE(outcome.out, "");
  EXPECT_EQ(outcome.out, HotSpot(words).out);
  EXPECT_EQ(outcome.err, "");
}

TEST(ArgumentFiles, AreReadAsJavaReadsThem) {
  const std::string file = WriteFile("des arguments",
                                     "# A comment\r\n-Da=\"x y\"'\\t\"' # Another\n-Db=\"one \\\n  "
                                     "  line\" -Dc=c:\\d\n-Dd=\"open\r\n");
  const std::string rest = WriteFile("rest", "Options property:a @" + file.substr(0, 4));
  ExpectLikeJava({"@" + file, "-cp", "@" + WriteFile("path", ClassPath()).string(), "@" + rest,
                  "property:b", "property:c", "property:d", "@" + rest, "@@"});
}

TEST(ArgumentFiles, MayHaveAByteOrderMarkOrBeAPipe) {
  EXPECT_EQ(Kelpie(Words{"@" + WriteFile("marked", "\xEF\xBB\xBF-Da=1\r\nOptions").string(),
                         "property:a"})
                .out,
            "1\n");
  ExpectFailure(
      Kelpie(Words{"@" + WriteFile("wide", std::string("\xFF\xFE-\0e\0a\0", 8)).string()}), 2,
      "save it as UTF-8");
  // Under the emulator the process starts twice.
  const Outcome piped = Execute({"sh", "-c",
                                 "echo -Da=2 -Xint | ./kelpie --htm=emulated @/dev/stdin -cp " +
                                     ClassPath() + " Options property:a"});
  EXPECT_EQ(piped.out, "2\n") << piped;
  EXPECT_EQ(std::ranges::count(piped.err, '\n'), 1);
}

TEST(ArgumentFiles, AnEscapedSignStaysEscapedUnderTheEmulator) {
  const Outcome outcome = Execute({"./kelpie", "--htm=emulated", "-cp", "@@nowhere:" + ClassPath(),
                                   "-Da=1", "Options", "property:a"});
  EXPECT_EQ(outcome.out, "1\n") << outcome;
}

TEST(Environment, GivesOptionsThatTheCommandOverrides) {
  const auto run = [](const std::string& tool, const std::string& jdk) {
    return Execute(
        Words{"env", "JAVA_TOOL_OPTIONS=" + tool, "JDK_JAVA_OPTIONS=" + jdk, "./kelpie", "-Dc=3"} +
        Split("Options property:a property:b property:c"));
  };
  const Outcome outcome = run("-Da='1 1' -Db=1", "-Db=2 -Dc=2 -cp " + ClassPath());
  EXPECT_EQ(outcome.out, "1 1\n2\n3\n");
  EXPECT_THAT(
      outcome.err,
      HasSubstr(
          "Picked up JAVA_TOOL_OPTIONS: -Da='1 1' -Db=1\nNOTE: Picked up JDK_JAVA_OPTIONS: -Db=2"));
  ExpectFailure(run("", "Trees"), 2, "JDK_JAVA_OPTIONS: it may hold only options");
  ExpectFailure(run("-Da='", ""), 2, "JAVA_TOOL_OPTIONS: a quote is not closed");
  ExpectFailure(run("-XX:+UseZGC", ""), 2, "JAVA_TOOL_OPTIONS: -XX:.UseZGC: .*--plan");
}

TEST(Assertions, FollowTheMostSpecificRule) {
  const Words questions = Split(
      "asserts:Options asserts:Trees asserts:org.h2.Driver asserts:org.h2.util.Utils "
      "asserts:org.h2.util.Bits "
      "asserts:com.google.gson.Gson asserts:java.util.List asserts:java.io.File");
  for (const char* rules :
       {"-ea:... -da:Trees -ea:org.h2... -da:org.h2.util... -ea:org.h2.util.Bits -ea:java.util...",
        "-ea -da:org... -esa -da:java.io.File"})
    ExpectLikeJava(Split(rules) + Words{"Options"} + questions + Words{"maps"} + questions);
}

TEST(Flags, ThatHaveAMeaningAreHonoured) {
  ExpectLikeJava(
      Split("-server -Xshare:off -XX:+UnlockDiagnosticVMOptions -XX:-UseCompressedOops "
            "-XX:MaxHeapSize=40m -Xss2m "
            "-XX:ActiveProcessorCount=7 -XX:+DisableExplicitGC -XX:MaxDirectMemorySize=1m "
            "--add-opens java.base/java.lang=ALL-UNNAMED "
            "Options flag:MaxHeapSize flag:ThreadStackSize flag:UseCompressedOops "
            "flag:MaxDirectMemorySize processors collect arguments"));
  ExpectLikeJava(Split("-XX:MaxRAM=4g -XX:MaxRAMPercentage=12.5 Options flag:MaxHeapSize"));
}

TEST(Flags, ThatMeanNothingShareOneWarning) {
  EXPECT_EQ(
      ExpectSameAsHotSpot(
          Split("-XX:MaxGCPauseMillis=5 -XX:-UseCompressedClassPointers -XX:+UseGCOverheadLimit "
                "-XX:MaxGCPauseMillis=5 -noverify -Xlog:safepoint"),
          {"Hello"})
          .err,
      "kelpie: warning: these options of java mean nothing here, and are ignored: "
      "-XX:+UseGCOverheadLimit -XX:-UseCompressedClassPointers "
      "-XX:MaxGCPauseMillis=5 -Xlog:safepoint -noverify\n");
}

TEST(Flags, ThatWouldStartTheManagementAgentAreNotIgnoredSilently) {
  EXPECT_THAT(Kelpie({"-Dcom.sun.management.jmxremote", "-Xdebug", "Hello"}).err,
              HasSubstr("are ignored: -Dcom.sun.management.jmxremote -Xdebug\n"));
}

TEST(Flags, SizeTheNursery) {
  for (const std::string plan : {"htm", "generational", "stickyimmix", "lxr"}) {
    const Measured run("--seed=1 -Xms200m -Xmn1m --plan=" + plan, "Trees 12");
    EXPECT_NEAR(run["/collections"] / (run["/bytes_allocated"] / (1 << 20)), 0.8, 0.3) << plan;
  }
  EXPECT_THAT(Kelpie("-Xmn1m --plan=region Hello").err,
              HasSubstr("-Xmn does not apply to plan region"));
}

TEST(Logs, AreWordedAsHotSpotsAre) {
  const std::string line =
      R"(\[[0-9.]+s\]\[info\]\[gc\] GC\(0\) Pause Full \(requested\) [0-9]+M->[0-9]+M\([0-9]+M\) [0-9.]+ms)";
  EXPECT_THAT(Kelpie("--plan=region -verbose:gc Options collect").out,
              ContainsRegex("^" + line + "\ntrue"));
  EXPECT_EQ(Kelpie("-Xlog:gc -Xlog:disable Options collect").out, "true\n");
  const std::string file = WriteFile("a:b.log", "older");
  EXPECT_EQ(Kelpie(Words{"--plan=region", "-Xlog:gc*=debug:file=\"" + file + "\":uptime", "Options",
                         "collect"})
                .out,
            "true\n");
  EXPECT_THAT(ReadFile(file), ContainsRegex("#1 +mark .*" + line));
  EXPECT_EQ(ReadFile(file + ".0"), "older");
}

TEST(Warnings, NameWhatWentUnused) {
  const std::string patterns = Kelpie("--concurrent=Hel*,Nope,java.lang.String Hello").err;
  EXPECT_THAT(patterns, HasSubstr("--concurrent=Nope matched no class"));
  EXPECT_EQ(std::ranges::count(patterns, '\n'), 1);
  const std::string library = "--plan-library=tests/plans/libwatchful.so ";
  EXPECT_THAT(Kelpie(library + "Hello").err,
              ContainsRegex("libwatchful.so is loaded but not used.*--plan=watchful"));
  EXPECT_THAT(Kelpie(library + "--plan=watchful Hello").err, Not(HasSubstr("warning")));
}

TEST(Modules, AndTheBootClassPathAreSearched) {
  const std::string modules = Scratch("modules");
  WriteFile("sources/app/module-info.java", "module app { requires lib; }");
  WriteFile("sources/app/a/Main.java",
            "package a; public class Main { public static void main(String[] x) {"
            "System.out.println(Main.class.getModule() + l.Lib.text() + x.length + "
            "System.getProperty(\"java.class.path\").isEmpty()); } }");
  WriteFile("sources/lib/module-info.java", "module lib { exports l; }");
  WriteFile("sources/lib/l/Lib.java",
            "package l; public class Lib { public static String text() { return \" lib \"; } }");
  ASSERT_EQ(Execute({JdkTool("javac"), "-d", modules, "--module-source-path", Scratch("sources"),
                     "-m", "app,lib"})
                .status,
            0);
  EXPECT_EQ(Execute({"./kelpie", "-p", modules, "-m", "app/a.Main", "-ea"}).out,
            "module app lib 1true\n");
  ExpectFailure(Kelpie(Words{"-p", modules, "-m", "app"}), 1, "does not name a main class");
  ExpectFailure(Kelpie(Words{"-p", modules, "-m", "app/a.Nope"}), 1,
                "cannot find class a.Nope in module app");
  ExpectFailure(Kelpie("--add-modules nope Hello"), 1, "Module nope not found");
  const fs::path user = WriteFile("User.java",
                                  "class User { public static void main(String[] x) { "
                                  "System.out.print(l.Lib.class.getModule()); } }");
  EXPECT_EQ(Kelpie(Words{"--module-path=" + modules, "--add-modules", "lib", user}).out,
            "module lib");

  WriteFile("modules/lib/note.txt", "a resource");
  ExpectLikeJava({"-Xbootclasspath/a:" + modules + "/lib",
                  "-Xbootclasspath/a:examples/examples.jar", "Options", "loader:l.Lib",
                  "loader:Trees", "resource:note.txt"});
}

TEST(BootClassPath, AClassSurvivesBeingLoadedByManyThreadsAtOnce) {
  bool raced = false;
  for (int seed = 1; seed <= 100 && !raced; ++seed) {
    // The first two make glibc overwrite all that is freed.
    const Outcome outcome =
        Execute(Split("env MALLOC_PERTURB_=170 GLIBC_TUNABLES=glibc.malloc.tcache_count=0 ./kelpie "
                      "-Xbootclasspath/a:tests/java/programs.jar --carriers=4 --log=class --seed=" +
                      std::to_string(seed) + " BootRace"));
    ASSERT_EQ(outcome.out, "public int BootRace$Wanted.inTheWanted\n") << seed;
    raced = outcome.err.find("Wanted from") != outcome.err.rfind("Wanted from");
  }
  EXPECT_TRUE(raced);
}

TEST(Scripts, RunByTheirFirstLine) {
  const std::string program =
      "\nclass A { public static void main(String[] a) { var b = a; "
      "System.out.print(System.getProperty(\"p\") + b[0]); } }";
  const auto run = [&](const std::string& options) {
    const fs::path script = WriteFile("a script", "#!./kelpie" + options + program);
    fs::permissions(script, fs::perms::owner_all);
    return Execute({script, "@x"});
  };
  EXPECT_EQ(run(" --source 17 -Dp=1").out, "1@x");
  EXPECT_EQ(run("").out, "null@x");
  ExpectFailure(run(" --source 8"), 1, "a script:2: error");
}

}  // namespace
}  // namespace kelpie::testing

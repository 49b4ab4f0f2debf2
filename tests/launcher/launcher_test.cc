// The kelpie command: its options, its messages and its exit statuses.

#include <gmock/gmock.h>

#include "tests/launcher/expect_failure.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

std::string Hello(const std::string& name) {
  return "public class " + name +
         " {\n  public static void main(String[] a) { System.out.println(\"é\".length() + "
         "a.length); }\n}\n";
}

TEST(Usage, EachMistakeNamesItsCauseAndTheFix) {
  const std::vector<std::pair<const char*, const char*>> mistakes = {
      {"--plan=nope Trees", "unknown plan 'nope'; choose one of .*htm, .*semispace"},
      {"--nope Trees", "unknown option '--nope'; see --help"},
      {"--verify=yes Trees", "--verify takes no value"},
      {"--plan", "--plan needs a value"},
      {"-jar", "-jar needs a file"},
      {"--verify", "nothing to run"},
      {"-Xmx1.5g Trees", "-Xmx1.5g: give a size such as"},
      {"-Xmx1k Trees", "give a size from 2m to 1024g"},
      {"--pln=htm Trees", "unknown option '--pln=htm'; did you mean --plan\\?"},
      {"-verify Trees", "did you mean --verify\\?"},
      {"--batchsize=4k Trees", "did you mean --batch-size\\?"},
      {"-XX:+UseG1GC Trees", "to choose a collector, use --plan"},
      {"-XX:+MaxHeapSize Trees", "give -XX:MaxHeapSize=value"},
      {"-XX:MaxRAMPercentage=most Trees", "give a number from 0 to 100"},
      {"-XX:AlwaysPreTouch Trees", "give -XX:.Name, -XX:-Name or -XX:Name=value"},
      {"-Xlog:gc:/no/such/folder/log Trees", "cannot write the log /no/such/folder/log"},
      {"@options Trees", "cannot read the argument file options: No such file"},
      {"@. Trees", "cannot read the argument file .: Is a directory"},
      {"@/dev/zero Trees", "is over 16 MB"},
      {"--source 21 Trees", "from 7 to 17"},
      {"-Xmx8m -Xms9m Trees", "-Xms is larger than -Xmx"},
      {"--carriers=0 Trees", "give a whole number from 1"},
      {"--htm=maybe Trees", "choose auto, rtm, emulated or off"},
      {"--htm=rtm --seed=1 Trees", "use --htm=emulated"},
      {"--emulator=write-ways=3 Trees", "a cache needs 1, 2, 4"},
      {"--sparse-percent=101 Trees", "from 0 to 100"},
      {"--log=nope Trees", "unknown log topic 'nope'; the topics are .*gc"},
      {"--log=gc=loud Trees", "use off, info or debug"},
      {"--stats=/no/such/folder/s.json Trees", "cannot write /no/such/folder/s.json"},
      {"--plan-library=nope.so Trees", "cannot load plan library .*nope.so"},
      {"-javaagent:a.jar Trees", "does not support agents"},
  };
  for (const auto& [arguments, message] : mistakes) ExpectFailure(Kelpie(arguments), 2, message);
}

TEST(Usage, HelpThatCannotBeWrittenIsAFailure) {
  for (const std::string option : {"--help", "--version"})
    ExpectFailure(Execute({"sh", "-c", "./kelpie " + option + " >/dev/full"}), 1, "No space left");
}

TEST(Usage, RtmIsRefusedWhereItDoesNotWork) {
  if (Measured("--htm=auto", "Trees 5").json().find("\"rtm\"") != std::string::npos)
    GTEST_SKIP() << "this machine has RTM";
  ExpectFailure(Kelpie("--htm=rtm Trees"), 2,
                "--htm=rtm: (this processor|RTM failed).*; use --htm=emulated or --htm=off");
}

TEST(Usage, AnOptionForAnotherPlanIsIgnoredWithAWarning) {
  const Outcome outcome = ExpectSameAsHotSpot(
      Split("--plan=semispace --htm=rtm --concurrent=all --batch-size=4k"), Split("Trees 5"));
  for (const std::string option : {"--htm", "--concurrent", "--batch-size"}) {
    EXPECT_THAT(outcome.err, HasSubstr(option + " does not apply to plan semispace"));
  }
}

TEST(Usage, HelpListsThePlansAndTheirOptions) {
  EXPECT_THAT(Kelpie("--help").out, ContainsRegex("Plan htm: .*--batch-size=N.*Plan semispace"));
  EXPECT_THAT(Kelpie("--plan-library=tests/plans/libwatchful.so --list-plans").out,
              ContainsRegex("\nhtm .*\nregion .*\nwatchful "));
}

TEST(Loading, WhatCannotBeLoadedEndsWithStatusOne) {
  ExpectFailure(Kelpie("Nope"), 1,
                "cannot find class Nope on the class path .*check the name, and -cp");
  ExpectFailure(Kelpie("Trees.class"), 1, "leave out the .class");
  ExpectFailure(Kelpie("app.jar"), 1, "put -jar before it");
  ExpectFailure(Execute({"./kelpie", "examples/LinkedList"}), 1, "give examples/LinkedList.java");
  ExpectFailure(Kelpie("examples"), 1, "that is a folder");
  ExpectFailure(Kelpie("Trees$Node"), 1, "has no main method");
  ExpectFailure(Kelpie("Nope.java"), 1, "cannot read Nope.java: No such file");
  ExpectFailure(Kelpie("-jar examples/examples.jar"), 1, "has no Main-Class");
  ExpectFailure(Kelpie(Words{"-jar", WriteFile("bad.jar", "PK nonsense")}), 1,
                "cannot read the jar .*bad.jar: .*ZipException");
  ExpectFailure(Execute({"env", "KELPIE_JDK=/nowhere", "./kelpie", "Trees"}), 1,
                "KELPIE_JDK is /nowhere, which holds no JDK 17");
}

TEST(Loading, ABadClassFileIsNamedWithWhatIsWrong) {
  ASSERT_EQ(
      Execute({JdkTool("javac"), "-encoding", "UTF-8", WriteFile("bad/A.java", Hello("A"))}).status,
      0);
  const std::string good = ReadFile(Scratch("bad/A.class"));
  const auto run = [](const std::string& bytes, const std::string& name = "A") {
    return Kelpie({"-cp", WriteFile("bad/" + name + ".class", bytes).parent_path(), name});
  };
  ExpectFailure(run(good.substr(0, 100)), 1,
                "ClassFormatError: Truncated class file.* A .from file:.*/bad/");
  ExpectFailure(run("text"), 1, "ClassFormatError: Incompatible magic value");
  ExpectFailure(run(std::string(good).replace(7, 1, "\x41")), 1,
                "UnsupportedClassVersionError: A .*version 65.0");
  ExpectFailure(run(good, "B"), 1, "NoClassDefFoundError: B .wrong name: A");
  // Arraylength, iadd becomes arraylength, fadd.
  ExpectFailure(run(std::string(good).replace(good.find("\xBE\x60"), 2, "\xBE\x62")), 1,
                "VerifyError: Bad type: expected float but found int.* A.main");
}

TEST(Loading, AJarsManifestGivesItsMainClassAndClassPath) {
  const std::string manifest = "Main-Class: Trees\nClass-Path: " +
                               std::filesystem::absolute("examples/examples.jar").string() + "\n";
  ASSERT_EQ(Execute({JdkTool("jar"), "cfm", Scratch("an app.jar"), WriteFile("manifest", manifest)})
                .status,
            0);
  ExpectSameAsHotSpot({}, {"-jar", Scratch("an app.jar"), "6"});
  EXPECT_EQ(Execute({"./kelpie", "-cp", "examples/*", "Trees", "1"}).out, "kept: 3\n");
}

TEST(Source, RunsHoweverItWasSaved) {
  std::string crlf = Hello("Program");
  for (size_t at = 0; (at = crlf.find('\n', at)) != std::string::npos; at += 2)
    crlf.insert(at, "\r");
  std::string utf16 = "\xFF\xFE";
  for (const char c : Hello("Program"))
    utf16 += c == '\xC3' ? "" : std::string{c == '\xA9' ? '\xE9' : c, '\0'};
  for (const std::string& text :
       {"\xEF\xBB\xBF" + crlf, "#!/usr/bin/kelpie\npackage a.b;\n" + Hello("Other")}) {
    const Outcome outcome = Execute(
        {"env", "LC_ALL=C", "./kelpie", WriteFile("un répertoire/Program.java", text), "x"});
    EXPECT_EQ(outcome.out, "2\n") << outcome;
  }
  const std::string wide = WriteFile("utf16/Program.java", utf16);
  ExpectFailure(Kelpie(Words{wide, "x"}), 1, "not valid UTF-8.*--source-encoding=");
  EXPECT_EQ(Kelpie(Words{"--source-encoding=UTF-16", wide, "x"}).out, "2\n");
  ExpectFailure(Kelpie(Words{"--source-encoding=runes", wide}), 1, "runes names no encoding");
}

TEST(Source, FindsOtherFilesOfItsPackage) {
  WriteFile("src/p/Helper.java", "package p; class Helper { static int value() { return 5; } }");
  const std::string main =
      "package p; class Main { public static void main(String[] a) { "
      "System.out.println(Helper.value()); } }";
  EXPECT_EQ(Kelpie(Words{WriteFile("src/p/Main.java", main)}).out, "5\n");
}

TEST(Source, OtherFilesAreReadHoweverTheyWereSaved) {
  const auto main = WriteFile("saved/Main.java",
                              "class Main { public static void main(String[] a) { "
                              "System.out.println(Other.text.length()); } }");
  WriteFile("saved/Unused.java", "\xE9");
  WriteFile("saved/Other.java",
            "\xEF\xBB\xBF"
            "class Other {\r\n static String text = \"é\"; }");
  EXPECT_EQ(Kelpie(Words{main}).out, "1\n");
  WriteFile("saved/Other.java", "class Other {\n static String text = \"\xE9\"; }");
  ExpectFailure(Kelpie(Words{main}), 1, "Other.java.*is not valid UTF-8");
  WriteFile("saved/Other.java", "class Other { static String text; } public class Misnamed {}");
  ExpectFailure(Kelpie(Words{main}), 1, "should be declared in a file named Misnamed.java");
}

TEST(Source, LeavesNoFolderBehindWhenKilled) {
  const auto program =
      WriteFile("Waits.java",
                "class Waits { public static void main(String[] a) throws Exception { "
                "System.out.println(ProcessHandle.current().pid()); Thread.sleep(600000); } }");
  const char* script = R"sh(export TMPDIR=$(mktemp -d)
    ./kelpie "$0" | { read -r pid; ls "$TMPDIR" | wc -l; kill -KILL "$pid"; }
    timeout 60 sh -c 'until rmdir "$TMPDIR"; do sleep 0.1; done' && echo removed)sh";
  EXPECT_EQ(Execute({"bash", "-c", script, program}).out, "1\nremoved\n");
}

TEST(Source, ErrorsGiveTheirLine) {
  ExpectFailure(Kelpie(Words{WriteFile("Bad.java", "class Bad {\n int x = \"\";\n}")}), 1,
                "Bad.java:2: error: incompatible types.*cannot compile");
  ExpectFailure(Kelpie(Words{WriteFile("Latin.java", "class Latin {\n // caf\xE9\n}")}), 1,
                "Latin.java: it is not valid UTF-8; name its encoding");
  ExpectFailure(Kelpie(Words{WriteFile("Empty.java", "")}), 1, "declares no class");
}

TEST(Source, TheReadmesExampleShowsNodesMoving) {
  const Outcome outcome = Kelpie("--plan=htm examples/LinkedList.java");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.err, ContainsRegex("round 3: .* 129 of 129 nodes moved"));
}

TEST(Running, TheStatusIsTheProgramsAndStatisticsAreStillWritten) {
  const std::string stats = "--stats=" + WriteFile("s.json", "").string();
  ExpectFailure(Kelpie({stats, "Misbehave", "exit"}), 7, "^$");
  EXPECT_THAT(ReadFile(Scratch("s.json")), HasSubstr("\"collections\""));
  ExpectFailure(Kelpie("Misbehave throw"), 1,
                "Exception in thread \"main\" java.lang.IllegalStateException: thrown\n\tat "
                "Misbehave.main.Misbehave.java:19");
  ExpectFailure(Kelpie("-ea Misbehave assert"), 1, "AssertionError: asserted");
  EXPECT_EQ(Kelpie("Misbehave assert").status, 0);
  EXPECT_EQ(Kelpie(Words{"-Dk=a=b c", "Misbehave", "property", "k"}).out, "a=b c\n");
  EXPECT_EQ(Kelpie(Split("Misbehave lines"), "one\r\nthree\n").out, "3\n5\n");
}

TEST(Running, WhatIsOutOfScopeSaysSo) {
  ExpectFailure(Kelpie("Misbehave native"), 1,
                "UnsatisfiedLinkError: 'void Misbehave.missing.int.': Kelpie does not load JNI "
                "libraries; implement");
  ExpectFailure(Kelpie("Misbehave jni"), 1, "cannot load something: Kelpie does not support JNI");
  ExpectFailure(Kelpie("Misbehave draw"), 1, "UnsatisfiedLinkError.*Kelpie does not support AWT");
}

TEST(Running, ACrashSaysWhereAndHowToRepeatIt) {
  ExpectFailure(Kelpie({"--plan=region", "--seed=3", "Misbehave", "crash", "it's"}), 139,
                "SIGSEGV.*plan: region.*phase: between collections.*--seed=3 Misbehave crash "
                "'it'\\\\''s'.*at Misbehave.crash.Misbehave.java:13");
}

TEST(Running, ASignalRunsShutdownHooks) {
  const std::string script =
      "./kelpie -cp tests/java/programs.jar Misbehave signal | { read -r pid; kill \"$pid\"; cat; "
      "}; echo ${PIPESTATUS[0]}";
  EXPECT_EQ(Execute({"bash", "-c", script}).out, "hook ran\n143\n");
}

TEST(Running, GoesOnWhenItsOwnMessagesCannotBeWritten) {
  const std::string script =
      "./kelpie --plan=region --htm=off --log=gc --stress=1m '--dump-asm=Trees.*,Nope.*' -cp "
      "examples/examples.jar Trees 1 2>/dev/full";
  const Outcome outcome = Execute({"sh", "-c", script});
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.out, "kept: 3\n");
}

TEST(Running, AClosedOutputDoesNotLeakIntoAnotherFile) {
  const char* script = R"(./kelpie --stats="$0" -cp examples/examples.jar Trees 1 >&- 2>&-)";
  EXPECT_EQ(Execute({"sh", "-c", script, Scratch("closed.json")}).status, 0);
  EXPECT_THAT(ReadFile(Scratch("closed.json")), ::testing::StartsWith("{"));
}

TEST(Running, TheHeapAsksForHugePagesUnlessItIsPretouched) {
  if (!std::filesystem::exists("/sys/kernel/mm/transparent_hugepage"))
    GTEST_SKIP() << "this kernel has no transparent huge pages";
  const auto program = WriteFile(
      "Maps.java",
      "import java.nio.file.*; class Maps { public static void main(String[] a) throws Exception { "
      "System.out.print(Files.readString(Path.of(\"/proc/self/smaps\")).contains(\" hg\")); } }");
  const std::vector<std::pair<std::string, const char*>> cases = {
      {"-Xmx8m", "true"},
      {"--huge-pages=off", "false"},
      {"-Xmx8m --pretouch", "false"},
      {"-Xmx8m --pretouch --huge-pages=on", "true"},
  };
  for (const auto& [options, asks] : cases) {
    Words words = Split(options);
    words.push_back(program);
    EXPECT_EQ(Kelpie(words).out, asks) << options;
  }
}

TEST(Placement, FollowsTheClassFlags) {
  EXPECT_EQ(Kelpie("Placement").out,
            "htm\nBusy concurrent moved\nBusyChild concurrent moved\nBusy[][] concurrent "
            "moved\nPinned non-moving stayed\n"
            "Pinned[] ordinary\nLasting immortal stayed\nPlain ordinary\nint[] ordinary\nBusy[] "
            "large stayed\nfreed true, kept true\n");
  EXPECT_THAT(
      Kelpie("--concurrent=all Placement").out,
      ContainsRegex("Pinned non-moving stayed.*Plain concurrent moved\nint.. concurrent moved"));
  EXPECT_THAT(Kelpie("--concurrent=*$Pla?n,long[] Placement").out,
              ContainsRegex("Busy concurrent.*Plain concurrent moved\nint.. ordinary"));
  for (const std::string plan : {"semispace", "region"}) {
    EXPECT_THAT(Kelpie("--plan=" + plan + " Placement").out,
                ContainsRegex(
                    "Busy " + plan +
                    " .*Pinned non-moving stayed.*Lasting immortal stayed.*freed true, kept true"));
  }
  EXPECT_THAT(HotSpot({"Placement"}).out, HasSubstr("none\nBusy unknown stayed\n"));
}

}  // namespace
}  // namespace kelpie::testing

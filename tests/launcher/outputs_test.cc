// What --stats, --trace and --report do to the files that are there already.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

// Runs a script in a new folder, where `kelpie` is the command and Hello.class is a program.
Outcome InAFolder(const std::string& script) {
  return Execute({"bash", "-c", R"sh(
    top=$PWD; kelpie() { "$top/kelpie" "$@"; }
    cd "$0" && { [ -f Hello.class ] || "$1" xf "$top/examples/examples.jar" Hello.class; }
    cd "$(mktemp -d "é XXXX")" || exit
    cp "$top/examples/examples.jar" UP.JAR; cp ../Hello.class .
    )sh" + script,
                  WriteFile("folders/none", "").parent_path(), JdkTool("jar")});
}

// Expects a usage error that leaves the folder as `preparation` did.
void ExpectRefusal(const std::string& preparation, const std::string& arguments,
                   const std::string& message) {
  const Outcome outcome = InAFolder(preparation + "\nbefore=$(cksum -- *); kelpie " + arguments +
                                    "\necho $?; [ \"$before\" = \"$(cksum -- *)\" ] && echo kept");
  EXPECT_EQ(outcome.out, "2\nkept\n") << arguments << outcome.err;
  EXPECT_THAT(outcome.err, ContainsRegex(message)) << arguments;
}

TEST(Outputs, AreNamedOnlyAfterAnEqualsSign) {
  for (const std::string option : {"--stats", "--trace", "--report"}) {
    const std::string form = option + "=FILE";
    for (const char* rest : {" package.json Hello", " new.json Hello", " --verify Hello", ""})
      ExpectRefusal("echo '{}' >package.json", option + rest, form);
    ExpectRefusal("", option + "= Hello", form);
    ExpectRefusal("echo '" + option + " new.json' >options", "@options Hello", form);
    ExpectRefusal("export JAVA_TOOL_OPTIONS='" + option + " new.json'", "Hello", form);
  }
}

TEST(Outputs, NeverReplaceAnInput) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"echo 'class Main {}' >Main.java", "--stats=Main.java Main.java"},
      {"", "--stats=UP.JAR -jar UP.JAR"},
      {"cp UP.JAR lib", "--stats=lib -cp lib Hello"},
      {"", "--trace=UP.JAR -Xbootclasspath/a:UP.JAR Hello"},
      {"cp UP.JAR a.jar", "--report=a.jar -p . -m a/Hello"},
      {"ln -s Hello.class s.json", "--stats=s.json Hello"},
      {"ln Hello.class s.json", "--stats=s.json Hello"},
      {"cp $top/tests/plans/libwatchful.so x.so", "--plan-library=./x.so --stats=x.so Hello"},
      {"echo Hello >options", "--stats=options @options"},
      {"echo 1 >data.json", "--stats=data.json Hello <data.json"},
      {"kelpie --report=a.html Hello >/dev/null",
       "--compare=a.html --report=b.html --stats=a.html Hello"},
  };
  for (const auto& [preparation, arguments] : cases)
    ExpectRefusal(preparation, arguments, "would overwrite .*, which is an input");
  ExpectRefusal("", "--stats=both.json --trace=./both.json Hello", "two options write");
}

TEST(Outputs, ReplaceAnyOtherFileWhateverItsNameOrContents) {
  const Outcome outcome = InAFolder(R"sh(
    echo '#!/bin/sh' >s.java
    for run in 1 2; do kelpie --stats=s.java --trace=UP.JAR --report=r Hello r >/dev/null; echo $?; done
    head -qc1 s.java UP.JAR r)sh");
  EXPECT_EQ(outcome.out, "0\n0\n{{<") << outcome;
}

TEST(Outputs, AreUntouchedIfNothingRan) {
  const Outcome outcome = InAFolder(R"sh(
    echo good >good.html; echo 'class Bad { int }' >Bad.java
    for program in Helo Bad.java '-Xmx2m -Djava.system.class.loader=None Hello'; do
      kelpie --report=good.html --stats=new.json $program >/dev/null
    done
    # The signal comes during compilation, which would fail if it got to the end.
    echo 'class Slow { Missing m; public static void main(String[] a) {} }' >Slow.java
    mkdir tmp; TMPDIR=tmp "$top/kelpie" --report=good.html --stats=new.json Slow.java & running=$!
    until compgen -G 'tmp/*/classes' >/dev/null || ! kill -0 $running; do sleep 0.01; done
    kill $running; wait
    cat good.html; ls -A | grep -c 'json\|kelpie')sh");
  EXPECT_EQ(outcome.out, "good\n0\n") << outcome;
}

TEST(Outputs, AFailedWriteLeavesTheOldFile) {
  const Outcome outcome = InAFolder(R"sh(
    echo good >good.html; trap '' XFSZ
    (ulimit -f 2; kelpie --report=good.html Hello >/dev/null); echo $?
    cat good.html; ls -A | grep -c kelpie)sh");
  EXPECT_EQ(outcome.out, "1\ngood\n0\n") << outcome;
  EXPECT_THAT(outcome.err, HasSubstr("cannot write good.html: File too large"));
}

TEST(Outputs, GoWhereverTheyAreSent) {
  const std::vector<std::string> scripts = {
      "echo old >s.json; kelpie --stats=s.json Hello; cat s.json",
      "ln -s real link; kelpie --stats=link Hello; test -L link && cat real",
      "echo old >one; ln one two; kelpie --stats=one Hello; cat two",
      "echo old >s; chmod 604 s; kelpie --stats=s Hello; [ $(stat -c %a s) = 604 ] && cat s",
      "kelpie --stats=/dev/stdout --trace=/dev/null --report=/dev/null Hello | cat",
      "kelpie --stats=/dev/stdout Hello >log; cat log",
      "exec 5>s 6<s; kelpie --stats=/dev/fd/5 Hello; cat <&6",
      "mkfifo pipe; kelpie --stats=pipe Hello >log & cat pipe >s; wait; cat log s",
      "kelpie --stats=--odd Hello; cat ./--odd",
  };
  for (const std::string& script : scripts)
    EXPECT_THAT(InAFolder(script).out, ContainsRegex("Hello.*\"collections\"")) << script;
}

}  // namespace
}  // namespace kelpie::testing

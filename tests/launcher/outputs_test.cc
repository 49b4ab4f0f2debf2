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

TEST(Outputs, NeverReplaceAnInputOrAProgram) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "--stats Main.java 100"},
      {"echo 'class Main {}' >Main.JAVA", "--stats Main.JAVA Hello"},
      {"echo 'class Main {}' >Other.Java", "--trace=Other.Java Hello"},
      {"echo 'int x;' >plan.cc", "--stats plan.cc Hello"},
      {"echo notes >notes", "--report notes Hello"},
      {"", "--stats=UP.JAR -jar UP.JAR"},
      {"cp UP.JAR lib", "--stats=lib -cp lib Hello"},
      {"ln -s Hello.class s.json", "--stats=s.json Hello"},
      {"ln Hello.class s.json", "--stats=s.json Hello"},
      {"cp $top/tests/plans/libwatchful.so x.so", "--plan-library=./x.so --stats=x.so Hello"},
      {"echo 1 >data.json", "--stats=data.json Hello ./data.json"},
      {"echo 1 >data.json", "--stats=data.json -Din=data.json Hello"},
      {"echo 1 >data.json", "--stats=data.json Hello <data.json"},
      {"echo '<!DOCTYPE html>' >index.html", "--report=index.html Hello index.html"},
      {R"(printf '{\n  "version": 1\n}' >data.json)", "--stats=data.json Hello data.json"},
      {R"(echo '{"displayTimeUnit":"ns"}' >data.json)", "--trace=data.json Hello data.json"},
      {"kelpie --report=a.html Hello >/dev/null",
       "--compare=a.html --report=b.html --stats=a.html Hello"},
      {"", "--stats --verify Hello"},
      {"", "--stats=both.json --trace=./both.json Hello"},
  };
  for (const auto& [preparation, arguments] : cases) {
    std::string script = preparation + "\nbefore=$(cksum -- *); kelpie ";
    script += arguments + "\necho $?; [ \"$before\" = \"$(cksum -- *)\" ] && echo kept";
    const Outcome outcome = InAFolder(script);
    EXPECT_EQ(outcome.out, "2\nkept\n") << arguments << outcome.err;
    EXPECT_THAT(outcome.err, ContainsRegex("would overwrite|is an option|two options write"));
  }
}

TEST(Outputs, ReplaceEarlierOnesWhateverTheirNames) {
  const Outcome outcome = InAFolder(R"sh(
    for run in 1 2; do kelpie --stats s --trace t --report r Hello s t r >/dev/null; echo $?; done)sh");
  EXPECT_EQ(outcome.out, "0\n0\n") << outcome;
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
      "echo old >s.json; kelpie --stats s.json Hello; cat s.json",
      "echo old >s; kelpie --stats=s Hello; kelpie --stats s Hello s; cat s",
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

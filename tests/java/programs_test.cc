// Java programs must print what they do on HotSpot, however the VM is set up. tests/conformance
// runs them under each plan.

#include "tests/java/programs.h"

#include <gtest/gtest.h>

#include <span>
#include <tuple>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

// A program, and Kelpie's options.
using Case = std::tuple<std::string, std::string>;

std::string NameOf(const ::testing::TestParamInfo<Case>& info) {
  return Identifier(std::get<0>(info.param) + " " + std::get<1>(info.param));
}

auto Each(std::span<const char* const> programs) {
  return ::testing::ValuesIn(std::vector<std::string>(programs.begin(), programs.end()));
}

auto Quick() {
  std::vector<std::string> programs(kSmallPrograms.begin(), kSmallPrograms.end());
  programs.insert(programs.end(), kRacingPrograms.begin(), kRacingPrograms.end());
  return ::testing::ValuesIn(programs);
}

class Program : public ::testing::TestWithParam<Case> {};

TEST_P(Program, PrintsWhatHotSpotDoes) {
  ExpectSameAsHotSpot(Split(std::get<1>(GetParam())), Split(std::get<0>(GetParam())));
}

// Only annotated classes are concurrent.
INSTANTIATE_TEST_SUITE_P(
    Default, Program,
    ::testing::Combine(Quick(), ::testing::Values("", "--stress=256k --verify --seed=1")), NameOf);

// Everything optimised at once; everything optimised in mid-loop; one carrier, in a heap whose
// references are shifted; and more carriers than there are cores.
INSTANTIATE_TEST_SUITE_P(
    Varied, Program,
    ::testing::Combine(
        Quick(), ::testing::Values("--hot-calls=0 --reference-size=8",
                                   "-Xbatch --hot-calls=2 --plan=semispace --stress=64k",
                                   "--carriers=1 -Xmx8g --stress=8m",
                                   "--carriers=5 --gc-threads=3 --concurrent=all --stress=1m")),
    NameOf);

// This plan has every kind of barrier and a second header word, and checks each access that it is
// shown.
INSTANTIATE_TEST_SUITE_P(
    EveryBarrier, Program,
    ::testing::Combine(Quick(), ::testing::Values("--plan-library=tests/plans/libwatchful.so "
                                                  "--plan=watchful --stress=1m --hot-calls=20")),
    NameOf);

// The conformance suite runs them under the verifier, which takes minutes on such heaps when
// seeded.
INSTANTIATE_TEST_SUITE_P(
    ExtremeSeeded, Program,
    ::testing::Combine(Each(kExtremePrograms),
                       ::testing::Values("--seed=2 --concurrent=all --stress=64m")),
    NameOf);

class RealProgram : public ::testing::TestWithParam<Case> {};

TEST_P(RealProgram, PrintsWhatHotSpotDoesThroughDozensOfCollections) {
  const Measured run(std::get<1>(GetParam()), std::get<0>(GetParam()));
  EXPECT_GE(run["/collections"], 24);
}

INSTANTIATE_TEST_SUITE_P(
    , RealProgram,
    ::testing::Combine(Each(kRealPrograms),
                       ::testing::Values("--plan=semispace -Xmx20m", "--plan=region -Xmx12m",
                                         "--plan=htm --concurrent=all -Xmx14m")),
    NameOf);

INSTANTIATE_TEST_SUITE_P(
    Trapping, Program,
    ::testing::Combine(Each(kRealPrograms),
                       ::testing::Values("--hot-calls=200 --stress-traps=2000")),
    NameOf);

INSTANTIATE_TEST_SUITE_P(
    System, Program,
    ::testing::Values(
        Case("Sockets http", ""),
        Case("Sockets http", "--carriers=1 --concurrent=all --stress=1m --verify"),
        Case("Sockets", "--seed=1"),
        Case("-Djava.net.preferIPv4Stack=true Sockets", "--htm=emulated --stress=1m"),
        Case("-Xmx100m Beans", "--seed=1"),
        Case("-Xmx100m Beans",
             "--plan-library=tests/plans/libwatchful.so --plan=watchful --stress=2m")),
    NameOf);

// The JDK's own Java is the plain path, under the emulator and behind a barrier.
INSTANTIATE_TEST_SUITE_P(
    Kernels, Program,
    ::testing::Combine(
        ::testing::Values("Loops", "Digests", "Reentry"),
        ::testing::Values(
            "--verify-compiler -Xbatch --hot-calls=20", "--verify-compiler --hot-calls=0",
            "--hot-calls=20 --htm=emulated",
            "--plan-library=tests/plans/libwatchful.so --plan=watchful --hot-calls=20")),
    NameOf);

// The largest heaps with four-byte references align their objects to sixteen bytes.
INSTANTIATE_TEST_SUITE_P(
    Largest, Program,
    ::testing::Combine(::testing::Values("Generations", "Library"),
                       ::testing::Values("-Xmx32g --stress=1m --verify --concurrent=all",
                                         "-Xmx32g --stress=1m --verify --plan=stickyimmix",
                                         "-Xmx33g --stress=1m")),
    NameOf);

TEST(System, AThreadThatWaitsForASocketHoldsNoCarrier) {
  const Outcome outcome = Kelpie("--carriers=1 IdleConnections 10000");
  EXPECT_EQ(outcome.out, "few system threads: true\nwrong echoes: 0\n") << outcome;
}

// The input comes only once more are waiting than there can be carriers, or the VM has died.
TEST(System, MoreThreadsMayBlockThanThereCanBeCarriers) {
  const Outcome outcome = Execute({"bash", "-c", R"sh(
    mkfifo "$1/input"
    ./kelpie -cp "$0" --hot-calls=10 ManyReaders 1000 <"$1/input" & vm=$!
    exec 3>"$1/input"
    while kill -0 $vm && (($(ls /proc/$vm/task | wc -l) < 1000)); do sleep 0.1; done
    sleep 1; head -c 1000 /dev/zero >&3; wait $vm)sh",
                                   ClassPath(), WriteFile("readers/none", "").parent_path()});
  EXPECT_EQ(outcome.out, "1000 bytes\n") << outcome;
}

TEST(System, AnswersSmallQuestionsAsOnHotSpot) {
  ExpectSameAsHotSpot({"--stress=256k"}, {"--add-opens=java.base/java.lang=ALL-UNNAMED", "Platform",
                                          WriteFile("platform/file", "").parent_path()});
}

TEST(System, TheJdksOwnAssertionsHold) {
  for (const char* program : {"Language", "Reflection", "Library", "Threads", "Sockets http"})
    ExpectSameAsHotSpot({}, Words{"-esa"} + Split(program));
}

TEST(Linking, AllowsAndRefusesWhatHotSpotDoes) {
  for (const char* options : {"", "--hot-calls=0", "-Xbatch --hot-calls=2 --stress=256k"}) {
    ExpectSameAsHotSpot(
        Split(options),
        Split("--add-exports java.base/jdk.internal.org.objectweb.asm=ALL-UNNAMED Linking"));
  }
}

TEST(Htm, CopiesNearlyEverythingConcurrentlyInASmallHeap) {
  const Measured run("--plan=htm --htm=off --concurrent=all -Xmx64m", "Server 40000 400000 0");
  EXPECT_GT(run["/bytes_copied"], 1e6);
  EXPECT_GT(run["/bytes_copied_concurrently"], 0.9 * run["/bytes_copied"]);
}

}  // namespace
}  // namespace kelpie::testing

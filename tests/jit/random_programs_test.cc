// The compiler, on code that nobody wrote by hand. See tests/java/ProgramGenerator.java.

#include <gmock/gmock.h>

#include <array>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;

constexpr int kProgramsInABatch = 100;
// They share a JVM, as javac takes long to warm up.
constexpr int kBatchesAtOnce = 10;

// Each batch is run in all of these ways, as they do most to mislead the optimiser;
constexpr std::array kTraining = {"-Xbatch --hot-calls=10",
                                  "-Xbatch --hot-calls=3 --stress-traps=200 --reference-size=8"};

// and the first in all of these, but each later one in only the next.
constexpr std::array kOthers = {
    "--hot-calls=100000",
    "--hot-calls=0",
    "--hot-calls=1 -Xmx8g",
    "-Xbatch --hot-calls=1",
    "-Xbatch --hot-calls=6 --plan=semispace --stress=256k",
    "--hot-calls=20 --htm=emulated --stress=4m",
    "-Xbatch --hot-calls=4 --plan=generational --stress=64k --stress-traps=30 --perf-map",
    "-Xbatch --hot-calls=12 --plan=chihuahua --stress=1m",
    "-Xbatch --hot-calls=3 --plan-library=tests/plans/libwatchful.so --plan=watchful --stress=1m"};

// Returns the program that runs the batch which begins at `seed`.
Words Batch(int seed, int batches_wanted = 1) {
  const std::filesystem::path folder = Scratch("programs") / std::to_string(seed);
  if (!exists(folder)) {
    remove_all(folder.parent_path());
    const Outcome made = HotSpot({"ProgramGenerator", folder.parent_path(), std::to_string(seed),
                                  std::to_string(kProgramsInABatch),
                                  std::to_string(std::min(batches_wanted, kBatchesAtOnce))});
    EXPECT_EQ(made.status, 0) << made;
  }
  return {"-Xss256k", "-cp", folder, "RunAll"};
}

TEST(RandomPrograms, PrintWhatTheyDoOnHotSpot) {
  const int first_seed = Setting("KELPIE_FIRST_SEED", 1);
  const int batches = (Setting("KELPIE_SEEDS", 1) + kProgramsInABatch - 1) / kProgramsInABatch;
  for (int i = 0; i < batches && !HasFailure(); ++i) {
    const Words batch = Batch(first_seed + i * kProgramsInABatch, batches - i);
    for (const char* options : kTraining) ExpectSameAsHotSpot(Split(options), batch);
    for (size_t way = 0; way < kOthers.size(); ++way) {
      if (i == 0 || i % kOthers.size() == way) ExpectSameAsHotSpot(Split(kOthers[way]), batch);
    }
  }
}

// With -Xbatch and one thread, what is compiled depends on the program alone. The first batch has a
// fault that shows only if two classes' fields overlap, as they do with wide references.
Outcome RunBroken(const std::string& build, const std::string& options = "") {
  return Execute(Words{"tests/jit/" + build} +
                 Split(options + " --reference-size=8 " + kTraining[0]) + Batch(1));
}

TEST(Controls, TheCheckerFindsAnObjectWithAnotherClassesFields) {
  EXPECT_THAT(RunBroken("with_dead_code", "--verify-compiler").err,
              ContainsRegex("after the pass 'objects'.*a part that is not of that class"));
}

TEST(Controls, TheProgramsFindEachFaultByThemselves) {
  const std::string right = HotSpot(Batch(1)).out;
  for (const char* build : {"with_dead_code", "with_overflow_at_stand_ins"}) {
    const Outcome outcome = RunBroken(build);
    EXPECT_THAT(outcome.out, ::testing::StartsWith("P1 ")) << outcome;
    EXPECT_NE(outcome.out, right) << outcome;
  }
}

}  // namespace
}  // namespace kelpie::testing

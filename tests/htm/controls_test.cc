// Builds of kelpie that lack one of htm's protections, each with a schedule that shows the lack.

#include <nlohmann/json.hpp>

#include "tests/support/negative_control.h"

namespace kelpie::testing {
namespace {

// What the verifier says of an object, and of where the reference to it is.
std::string Unmarked(const std::string& object, const std::string& place) {
  return "the " + object + " at \\w+ is reachable, but was not marked\n  from " + place;
}
std::string Forgotten(const std::string& object, const std::string& holder) {
  return "the " + object + " at [^\n]* remembered set\n  from \\w+ \\w+ of the " + holder;
}

// No ordinary object moves, and no transaction aborts by chance or is rested.
const std::string kOff = "--htm=off --sparse-percent=0 ";
const std::string kEmulated =
    "--htm=emulated --sparse-percent=0 --back-off=0 --emulator=abort-every=0 ";
const std::string kYoung = "--htm=off --nursery-size=16m --dense-percent=100 -Xbatch Races ";

const Words kOldSnapshot = {"pause: take snapshot" + kLongHold};
const Words kYoungMarked = {"young: finish marking" + kLongHold};
const Words kYoungMoving = {"young: remember" + kLongHold};
// The collector commits while the mutator is about to begin, and the mutator then runs first.
const Words kCommitFirst = {"attempt-joined:1000", "batch-committed:2000"};
const std::string kOutOfDate = "published with an out-of-date copy";
const std::string kAfterAPause = "after a pause had moved it";

const std::vector<Control> kControls = {
    {"without_mutator_transactions", kEmulated + "Races countUnchecked", kCommitFirst,
     "after a transaction had moved it"},
    {"without_reading_the_counter", kEmulated + "Races countAlways", kCommitFirst,
     "a write in a busy loop was lost", "htm", /*verify=*/false},
    {"without_checking_cover",
     kEmulated + "Races wakeInAnAttempt",
     {"attempt-covered" + kLongHold + ":1", "attempt-joining" + kLongHold + ":1"},
     "a running mutator was not covered"},
    {"without_forecast",
     kEmulated + "Races wakeOften",
     {"batch-committed:5000"},
     "a local was not updated in time"},
    {"without_checked_commit", kOff + "Races writeAlways", {"batch-prepared:200"}, kAfterAPause},
    // Its copy is made in the pause.
    {"without_checked_commit",
     "--htm=off Races writeAlwaysToAnOrdinaryObject",
     {"batch-prepared:200"},
     kAfterAPause},
    {"without_shadow_comparison",
     kEmulated + "--warm-up=0 Races writeOften",
     {"batch-copied:5000"},
     kOutOfDate},
    {"without_shadow_comparison",
     kOff + "--warm-up=0 Races writeOften",
     {"batch-copied:5000"},
     kOutOfDate},
    {"without_stack_fix_up",
     kOff + "Races keepALocal",
     {},
     "a local was never updated",
     "htm",
     /*verify=*/false},
    {"without_watermark",
     kOff + "--generations=1 Races returnFromTheDepths",
     {"copy concurrent regions" + kLongHold},
     "a deep frame was not updated"},
    {"without_write_barrier",
     kEmulated + "--generations=1 Races storeInAStatic",
     {"remember" + kLongHold},
     Forgotten("Races.Cell", "statics")},
    {"without_write_barrier", kYoung + "storeInAStatic young", kYoungMoving,
     Forgotten("young Races.Cell", "old statics")},
    {"without_snapshot_barrier", kOff + "Races takeFromTheHeap", kOldSnapshot,
     Unmarked("old Races.Overwritten", "the stack")},
    {"without_young_snapshot_barrier",
     kYoung + "takeFromTheHeap young",
     {"young: pause: take snapshot" + kLongHold},
     Unmarked("young Races.Overwritten", "the stack")},
    {"without_referent_barrier", kOff + "Races readAReferent", kOldSnapshot,
     Unmarked("old Races.WeaklyHeld", "the stack")},
    {"without_keepers_of_instances",
     kOff + "Races keepOnlyAnInstance",
     {},
     Unmarked("old \\S+", "the type")},
    {"without_keepers_of_frames",
     kOff + "Races keepOnlyAFrame",
     {"unloading" + kLongHold},
     "a class has died under its own frame",
     "htm",
     /*verify=*/false},
    {"without_slot_log",
     kYoung + "keepInAStatic young",
     {},
     Unmarked("young \\S+", "field \\w+ of the old statics")},
    {"without_holding_back", kYoung + "storeInWhatWillMove young", kYoungMoving,
     Unmarked("young Races.Part", "field slot of the old Races.Cell")},
    {"without_yieldpoints_ending_freshness",
     kYoung + "storeInAnObjectThatWasFresh",
     {},
     Unmarked("young Races.Part", "field slot of the old Races.Fresh")},
    {"without_edges_from_marking",
     kYoung + "referFromAfar young",
     {},
     Forgotten("young \\S+", "young")},
    {"without_noting_edges", kOff + "Races keepInAStatic", {}, Forgotten("old \\S+", "old")},
    {"without_fresh_barrier", kYoung + "storeInAFreshObject", kYoungMoving,
     Forgotten("young Races.Part", "new Races.Fresh")},
    {"without_searching_new_memory", kYoung + "storeInAFreshObject", kYoungMarked,
     Forgotten("young Races.Part", "new Races.Fresh")},
    {"without_catching_up", kYoung + "storeInAStatic young", kYoungMarked,
     Forgotten("young Races.Cell", "old statics")},
};

class NegativeControl : public ::testing::TestWithParam<Control> {};

TEST_P(NegativeControl, Fails) {
  ExpectExposed({"tests/htm/" + GetParam().name}, {"./kelpie"}, GetParam(), kControls);
}

INSTANTIATE_TEST_SUITE_P(, NegativeControl, ::testing::ValuesIn(kControls), NameOfControl);

// Whoever leads the first pause is frozen for 20 ms, and the others need one way out or the other.
TEST(NegativeControls, HoldThreadsForAsLongAsAnotherIsFrozen) {
  for (const auto& [mutant, point, way_out] :
       {std::tuple{"without_postponing", "pause-preparing", "postponed"},
        {"without_finishing", "pause-committing", "finished_by_mutators"}}) {
    for (int seed = 1; seed <= ControlSeeds(); ++seed) {
      const auto stats_of = [&](const std::string& build) {
        const std::string file = WriteFile("stats.json", "");
        const Outcome outcome = Execute(Words{build, "--stats=" + file} +
                                        SeededOptions(seed, {point + std::string(":20000:1")}) +
                                        Split(kOff + "Races writeAlways"));
        EXPECT_EQ(outcome.status, 0) << outcome;
        return nlohmann::json::parse(ReadFile(file));
      };
      const auto broken = stats_of(std::string("tests/htm/") + mutant);
      EXPECT_GT(broken["pauses"]["max_us"], 10'000) << mutant;
      EXPECT_EQ(broken["brief_pauses"][way_out], 0) << mutant;
      const auto real = stats_of("./kelpie");
      EXPECT_LT(real["pauses"]["max_us"], 200) << mutant;
      EXPECT_GT(real["brief_pauses"][way_out], 0) << mutant;
    }
  }
}

TEST(Holds, ThatAreIllFormedAreRefused) {
  for (const std::string hold :
       {"", "a", ":5", "a:", "a:5x", "a=:5", "a:5:6:7", "a:-1", "a:99999999999999999999"}) {
    const Outcome outcome = Kelpie(Words{"--hold=" + hold, "Hello"});
    EXPECT_EQ(outcome.status, 2) << outcome;
    EXPECT_THAT(outcome.err, ::testing::HasSubstr("--hold"));
  }
}

TEST(Holds, ThatAreNeverReachedAreReported) {
  EXPECT_THAT(Kelpie("--hold=nowhere:5 Hello").err,
              ::testing::HasSubstr("--hold=nowhere matched no point"));
}

}  // namespace
}  // namespace kelpie::testing

// How full a heap can get, and how it shrinks.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

void ExpectOutput(const std::string& arguments, const std::string& expected) {
  const Outcome outcome = Kelpie(arguments);
  EXPECT_EQ(outcome.status, 0) << outcome;
  EXPECT_EQ(outcome.out, expected) << outcome;
}

std::string NameOf(const ::testing::TestParamInfo<std::string>& info) {
  return Identifier(info.param);
}

class Compacting : public ::testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(, Compacting,
                         ::testing::Values("--plan=region", "--plan=markcompact", "--plan=htm",
                                           "--plan=htm --concurrent=all",
                                           "--plan=htm --generations=1"),
                         NameOf);

// The smallest; those that just miss fitting a region so many times; and just over whole pages.
TEST_P(Compacting, ObjectsOfAnySizeFillNineTenths) {
  std::string sizes;
  for (const int size :
       {16, 1000, 3864, 5464, 9368, 10'928, 13'112, 16'384, 16'392, 20'488, 65'544, 1 << 20})
    sizes += std::to_string(size) + "\n";
  ExpectOutput(GetParam() + " -Xmx48m Fill 90 " + sizes, sizes);
}

TEST_P(Compacting, PopularObjectsMoveWhenMemoryIsShort) {
  ExpectOutput(GetParam() + " -Xmx64m PopularPins", "rows 600\n");
}

class Collecting : public ::testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(, Collecting,
                         ::testing::Values("semispace", "region", "generational", "markcompact",
                                           "htm", "chihuahua", "collie", "stm", "immix",
                                           "stickyimmix", "lxr", "sapphire"),
                         NameOf);

TEST_P(Collecting, GivesASpikeBack) {
  ExpectOutput("--plan=" + GetParam() + " -Xms16m -Xmx900m GiveBack", "gave back half: true\n");
}

TEST_P(Collecting, KeepsWhatASteadyProgramUses) {
  ExpectOutput("--plan=" + GetParam() + " -Xms4m -Xmx256m --huge-pages=off Steady",
               "faults on under 5% of the pages: true\n");
}

// Collie maps its heap twice, and Linux counts a page once for each mapping that has been used. The
// last shape keeps a collection going, and so uses both.
TEST_P(Collecting, TakesLittleMemoryOutsideTheHeap) {
  constexpr double kHeap = 32 << 20;
  const auto peak = [](const std::string& shapes) {
    const Outcome outcome = Kelpie("--plan=" + GetParam() + " -Xmx32m Footprint " + shapes);
    EXPECT_EQ(outcome.status, 0) << outcome;
    return std::strtod(outcome.out.c_str(), nullptr);
  };
  const double empty = peak("");
  for (const std::string shape :
       {"fill", "copy", "repeat", "fields", "deep", "graph", "overwrite"}) {
    if (GetParam() == "collie" && shape == "overwrite") continue;
    EXPECT_LE(peak(shape), empty + 1.25 * kHeap) << shape;
  }
}

// These two keep room for a second copy of all that is live.
int RoomFor(const std::string& plan) { return plan == "semispace" || plan == "chihuahua" ? 2 : 1; }

TEST_P(Collecting, FindsRoomAmongScatteredSurvivors) {
  for (const char* size : {"400", "6000", "100000"}) {
    ExpectSameAsHotSpot(
        {"--plan=" + GetParam(), "-Xmx" + std::to_string(40 * RoomFor(GetParam())) + "m"},
        {"Fragments", "24", size});
  }
}

// Each with the least heap, in megabytes, in which JDK 17's G1 runs it. The line spaces are the
// most at risk, and run them all.
TEST_P(Collecting, RunsRealProgramsInHalfAsMuchAgainAsG1Needs) {
  std::vector<std::pair<std::string, int>> programs = {{"Orders h2 30000 5000", 16},
                                                       {"JsonCache 1500 15000", 14}};
  if (GetParam().ends_with("immix") || GetParam() == "lxr") {
    programs.insert(programs.end(), {{"Orders derby 30000 4000", 38},
                                     {"Orders hsqldb 40000 60000", 20},
                                     {"Dom 1500 4000", 14}});
  }
  for (const auto& [program, least] : programs) {
    const int megabytes = least * 3 / 2 * RoomFor(GetParam());
    ExpectSameAsHotSpot({"--plan=" + GetParam(), "-Xmx" + std::to_string(megabytes) + "m"},
                        Split(program));
  }
}

TEST(Unloading, ClassesThatPileUpOutsideTheHeapStartACollection) {
  const Outcome outcome = Kelpie("-Xms2g -Xmx2g --log=gc,class --plan=generational Unloading 1500");
  EXPECT_THAT(outcome.err, ::testing::HasSubstr("starts (classes to unload)"));
  EXPECT_THAT(outcome.err, ::testing::HasSubstr("Guest is unloaded"));
}

}  // namespace
}  // namespace kelpie::testing

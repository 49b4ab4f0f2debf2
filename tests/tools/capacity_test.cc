// tools/capacity, with small emulated caches.

#include <gmock/gmock.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::HasSubstr;

Outcome Capacity(const std::string& arguments) {
  return Execute(Split("tools/capacity/capacity " + arguments));
}

TEST(Capacity, FindsTheSizeOfEachCacheAndSaysThatItIsAModel) {
  const std::string csv = WriteFile("capacity.csv", "");
  const std::string plot = WriteFile("capacity.svg", "");
  const Outcome outcome =
      Capacity("--htm=emulated --emulator=read-cache=128k --csv=" + csv + " --plot=" + plot);
  EXPECT_EQ(outcome.status, 0) << outcome;
  EXPECT_THAT(outcome.out, HasSubstr("the cache model's results"));
  EXPECT_THAT(ReadFile(plot), HasSubstr("64-bit writes: attempts until commit"));
  for (const char* row :
       {"htm,access,bits,state,bytes,success_rate,attempts_until_commit\n",
        "emulated,write,64,fresh,16384,1.0000,1\n", "emulated,write,64,fresh,40960,0.0000,\n",
        "emulated,read,32,emptied,65536,1.0000,1\n", "emulated,read,32,warmed,163840,0.0000,\n"}) {
    EXPECT_THAT(ReadFile(csv), HasSubstr(row));
  }
}

TEST(Capacity, UnderTheMeasuredPolicyWarmingAndEmptyingBothHelp) {
  const std::string csv = WriteFile("qlru.csv", "");
  const Outcome outcome = Capacity(
      "--htm=emulated --access=read --bits=64 --emulator=read-cache=512k --emulator=pages=ordered "
      "--emulator=replacement=qlru --max-size=448k --csv=" +
      csv);
  EXPECT_THAT(outcome.out, HasSubstr("replacement=qlru,pages=ordered"));
  for (const char* row : {"crowded,458752,0.0000", "warmed,458752,1.0000", "emptied,458752,1.0000"})
    EXPECT_THAT(ReadFile(csv), HasSubstr(row));
}

TEST(Capacity, RefusesWhatItCannotDo) {
  for (const std::string mistake :
       {"--access=both", "--max-size=9t", "--htm=off", "--nope", "--csv=/no/such/file"}) {
    const Outcome outcome = Capacity(mistake);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, HasSubstr(mistake.substr(mistake.find('=') + 1)));
  }
}

}  // namespace
}  // namespace kelpie::testing

// Any number of threads may wait in system calls, and a wait ends where it does on HotSpot.

#include <gtest/gtest.h>

#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

Words Waits(const std::string& arguments) {
  return Words{"Waits", WriteFile("waits/none", "").parent_path()} + Split(arguments);
}

// There can be 254 carriers.
TEST(Waiting, ForChildrenFifosAndLocksHoldsNoCarrier) {
  ExpectSameAsHotSpot({"--concurrent=all", "-Xmx128m"}, Waits("1000 children fifos locks"));
  ExpectSameAsHotSpot({"--seed=1"}, Waits("20 children fifos locks"));
}

TEST(Waiting, InACallThatIsUsuallyBriefNeverTakesTheLastCarrier) {
  ExpectSameAsHotSpot({}, Waits("400 lingering"));
}

TEST(Waiting, EndsOnlyWhereItDoesOnHotSpot) {
  for (const char* options : {"", "--carriers=1 --stress=1m", "--seed=1"})
    ExpectSameAsHotSpot(Split(options), Waits("1 endings lockEndings"));
}

// The log has every collection's virtual time, so any other schedule would show.
TEST(Waiting, ASeededRunRepeatsWhenItsThreadsMeetAtAFifo) {
  const std::string fifo = Scratch("waits/fifo");
  const Words program = Split("--seed=3 --stress=64k --log=gc") + Waits("10 fifos:" + fifo);
  ASSERT_EQ(Execute({"mkfifo", fifo}).status, 0);
  const Outcome first = Kelpie(program);
  ASSERT_EQ(first.status, 0) << first;
  for (int run = 0; run < 3; ++run) EXPECT_EQ(Kelpie(program).err, first.err);
}

TEST(Waiting, ASeededRunRepeatsWhereverItsOutputGoes) {
  const auto log = [](const std::string& destination) {
    return Execute({"sh", "-c",
                    "./kelpie -cp \"$0\" --seed=3 --stress=256k --log=gc Waits . 300 print " +
                        destination,
                    ClassPath()})
        .err;
  };
  const std::string to_a_file = log("");
  EXPECT_NE(to_a_file.find(" ends"), std::string::npos) << to_a_file;
  EXPECT_EQ(log("| cat"), to_a_file);
  EXPECT_EQ(log(">/dev/null"), to_a_file);
}

}  // namespace
}  // namespace kelpie::testing

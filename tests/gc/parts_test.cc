// The toolkit's smaller parts, each by itself.

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <numeric>
#include <random>

#include "gc/evacuate/forwarding.h"
#include "gc/observe/durations.h"
#include "gc/report/utilisation.h"
#include "gc/space/run_set.h"
#include "gc/trace/slot_log.h"
#include "plans/htm/remembered_set.h"
#include "tests/gc/mock_runtime.h"

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;

TEST(Units, ParsesSizesAsJavaDoes) {
  EXPECT_EQ(ParseSize("4096"), 4096);
  EXPECT_EQ(ParseSize("256k"), 256 * kKiB);
  EXPECT_EQ(ParseSize("2G"), 2 * kGiB);
  for (const char* bad : {"", "m", "-1", "1.5g", "1mb", " 1", "99999999999t"})
    EXPECT_EQ(ParseSize(bad), std::nullopt) << bad;
}

TEST(Durations, PercentilesAreNeverLowAndWithinOnePercent) {
  const auto durations = std::make_unique<Durations>();
  EXPECT_EQ(durations->Percentile(0.99), 0);
  for (Nanos n = 1; n <= 1000; ++n) durations->Record(n * n * 37);
  for (const Nanos rank : {1, 500, 990}) {
    const Nanos percentile = durations->Percentile(static_cast<double>(rank) / 1000);
    EXPECT_GE(percentile, rank * rank * 37);
    EXPECT_LE(percentile, rank * rank * 37 * 101 / 100);
  }
  EXPECT_EQ(durations->Percentile(1), 37'000'000);
}

TEST(RunSet, MergesNeighboursAndTakesTheBestFit) {
  RunSet runs;
  runs.Add({100, 110});
  runs.Add({120, 130});
  runs.Add({200, 215});
  EXPECT_TRUE(runs.Take(16).empty());
  runs.Add({110, 120});
  EXPECT_EQ(runs.Take(12).begin, 200);
  EXPECT_EQ(runs.TakeLargest().size(), 30);
  EXPECT_EQ(runs.bytes(), 3);
}

TEST(Arena, RegionsAndPagesShareOneLimit) {
  Arena arena(1 * kMiB, /*poison=*/false, /*mirrored=*/false);
  MovingSpace space(arena, "test");
  const Arena::Pages pages = arena.TakeRun(kMiB / 2, kMiB);
  while (space.TakeRegion(kMiB) != nullptr) {
  }
  EXPECT_EQ(space.bytes(), kMiB / 2);
  EXPECT_TRUE(arena.TakeRun(kPageSize, kMiB).range.empty());
  arena.Release(pages.range);
  EXPECT_FALSE(arena.TakeRun(kPageSize, kMiB).zeroed);
}

TEST(Arena, PretouchedRegionsGiveWayToLargeObjects) {
  Arena arena(4 * kMiB, /*poison=*/false, /*mirrored=*/false);
  arena.Pretouch(4 * kMiB);
  arena.TakeRun(3 * kMiB, 4 * kMiB);
  std::vector<unsigned char> pages(4 * kMiB / kPageSize);
  ASSERT_EQ(mincore(At<void>(arena.range().begin), 4 * kMiB, pages.data()), 0);
  // The kernel may fill a huge page in again.
  EXPECT_LE(std::ranges::count(pages, 1) * kPageSize, 2 * kMiB);
}

TEST(Arena, AMirrorIsTheSameMemoryWithTheSameMarks) {
  Arena arena(1 * kMiB, /*poison=*/false, /*mirrored=*/true);
  MovingSpace space(arena, "test");
  const Address address = space.TakeRegion(kMiB)->begin + 64;
  const Address mirror = address ^ arena.mirror_bit();
  ASSERT_NE(mirror, address);
  *At<volatile uint64_t>(address) = 7;
  EXPECT_EQ(*At<volatile uint64_t>(mirror), 7);
  arena.marks().Mark<false>(Ref(mirror));
  EXPECT_TRUE(arena.marks().IsMarked(Ref(address)));
  EXPECT_TRUE(space.Contains(mirror));
}

TEST(Utilisation, AgreesWithTryingEveryWindow) {
  std::mt19937 random(1);
  for (int round = 0; round < 200; ++round) {
    std::vector<std::pair<Nanos, Nanos>> pauses;
    std::array<int, 400> held{};
    for (int i = 0; i < round % 12; ++i) {
      const auto start = static_cast<Nanos>(random() % 200);
      const auto& [from, to] = pauses.emplace_back(start, start + random() % 20);
      std::fill(held.begin() + from, held.begin() + to, 1);
    }
    const auto window = static_cast<Nanos>(1 + random() % 100);
    int worst = 0;
    for (Nanos start = 0; start < 250; ++start) {
      worst = std::max(worst, std::reduce(held.begin() + start, held.begin() + start + window));
    }
    ASSERT_DOUBLE_EQ(Utilisation(pauses).MinimumOver(window),
                     1 - worst / static_cast<double>(window));
  }
}

TEST(Handshake, ACheckpointHoldsOneMutatorAtATime) {
  MockRuntime runtime({.plan = "nogc"});
  std::array<std::atomic<uint64_t>, 2> polls{};
  std::array<const Mutator*, 2> mutators{};
  int visited = 0;
  std::atomic<bool> done = false;
  const auto visitor = host().Spawn("visitor", [&] {
    SpinUntil([&] { return polls[0] != 0 && polls[1] != 0; });
    runtime.heap.handshake().Visit([&](Mutator& held) {
      const size_t index = std::ranges::find(mutators, &held) - mutators.begin();
      if (index == mutators.size()) return;  // The collector has one too.
      const uint64_t own = polls.at(index);
      const uint64_t other = polls.at(1 - index);
      SpinUntil([&] { return polls.at(1 - index) > other + 1000; });
      EXPECT_EQ(polls.at(index), own);
      ++visited;
    });
    EXPECT_EQ(visited, 2);
    done = true;
  });
  runtime.RunThreads(2, [&](MockThread& t, unsigned index) {
    mutators.at(index) = &t.mutator();
    for (; !done; ++polls.at(index)) t.Poll();
  });
}

TEST(Forwarding, PacksMarkedObjectsInOrderAndMovesTheirSlotsWithThem) {
  std::mt19937 random(1);
  Arena arena(16 * kMiB, /*poison=*/false, /*mirrored=*/false);
  MovingSpace space(arena, "test");
  CopyBuffer buffer(space);
  Address next = 0;
  for (int round = 0; round < 40; ++round) {
    const Region& region = *space.TakeRegion(Arena::kNoCeiling);
    std::vector<Ref> live;
    for (Address at = region.begin; at + kMaxSmallObject <= region.range().end;
         at += Ref(at).size()) {
      *At<Address>(at) = AddressOf(&MockBinding::Array());
      *At<uint32_t>(at + MockBinding::Array().length_offset()) =
          random() % (random() % 20 == 0 ? 2000 : 10);
      if (random() % 3 != 0) arena.marks().Mark<false>(live.emplace_back(at));
    }
    const Forwarding forwarding(region, arena.marks(), buffer);
    for (const Ref object : live) {
      const Address copy = forwarding.Forward(object.address());
      const size_t last = object.size() - kWordSize;
      ASSERT_TRUE(copy == next || copy % kRegionSize == 0);
      ASSERT_EQ(copy / kRegionSize, (copy + last) / kRegionSize);
      ASSERT_EQ(forwarding.Forward(object.address() + last), copy + last);
      next = copy + object.size();
    }
  }
}

TEST(RememberedSet, DropsDuplicatesAndGivesUpWhenFull) {
  plans::htm::Allowance allowance(kGiB);
  plans::htm::RememberedSet set(allowance);
  for (int round = 0; round < 2; ++round) {
    for (size_t i = 1; i <= 1000; ++i)
      set.AddLogged({i * kWordSize, Ref(5 * plans::htm::kCardSize), i % 2 == 0});
  }
  ASSERT_EQ(set.LoggedSoFar().size(), 1000);
  EXPECT_EQ(set.LoggedSoFar()[1].slot(), 16);
  EXPECT_EQ(set.LoggedSoFar()[1].card(), 5);
  EXPECT_TRUE(set.LoggedSoFar()[1].may_move());
  EXPECT_FALSE(set.overflowed());
  for (size_t i = 1; i <= plans::htm::RememberedSet::kCapacity; ++i)
    set.AddLogged({i * kWordSize, Ref(kWordSize), false});
  EXPECT_TRUE(set.overflowed());
}

TEST(RememberedSet, HoldsEverySlotOfARegionHoweverOftenEachIsLogged) {
  plans::htm::Allowance allowance(kGiB);
  plans::htm::RememberedSet set(allowance);
  for (int round = 0; round < 2; ++round) {
    for (Address slot = kRegionSize; slot < 2 * kRegionSize; slot += kWordSize)
      set.AddLogged({slot, {}, true});
  }
  EXPECT_EQ(set.LoggedSoFar().size(), kRegionSize / kWordSize);
  EXPECT_FALSE(set.overflowed());
}

TEST(Filter, TheFirstTestThatDecidesWins) {
  std::array<uint8_t, 4> table = {0, 1, 0, 1};
  const Filter filter = Filter()
                            .SkipIfZero(Probe::BarrierWord(1))
                            .CallIfZero(Probe::Value())
                            .SkipIfNonZero(Probe::Value()
                                               .ShiftRight(4)
                                               .Plus(Probe::Constant(AddressOf(table.data())))
                                               .LoadByte());
  Mutator mutator;
  EXPECT_TRUE(filter.SkipsAll(mutator, {}));
  mutator.barrier_words[1] = 1;
  EXPECT_FALSE(filter.SkipsAll(mutator, {}));
  EXPECT_FALSE(filter.Skips(mutator, {.value = 0}));
  EXPECT_TRUE(filter.Skips(mutator, {.value = 0x10}));
  EXPECT_FALSE(filter.Skips(mutator, {.value = 0x20}));
}

TEST(Filter, FoldsOnConstants) {
  const Filter filter = Filter::While(1)
                            .SkipIfZero(Probe::Value())
                            .CallIfZero(Probe::Value().Xor(Probe::Object()).ShiftRight(10))
                            .OtherwiseLog();
  EXPECT_TRUE(filter.Folded({.value = 0}).always_skips());
  EXPECT_EQ(filter.Folded({.value = 8}).tests().size(), 2);
  EXPECT_EQ(filter.Folded({.object = 16, .value = 8}).otherwise(), Filter::Otherwise::kCall);
  EXPECT_EQ(filter.Folded({.object = 2048, .value = 8}).otherwise(), Filter::Otherwise::kLog);
}

TEST(Filter, DecidesTheSameOnceFolded) {
  std::mt19937 random(1);
  const std::array starts = {Probe::Object(), Probe::Value(), Probe::BarrierWord(1),
                             Probe::Constant(2)};
  const auto any = [&] { return starts.at(random() % starts.size()); };
  for (int round = 0; round < 2000; ++round) {
    Filter filter;
    for (size_t tests = random() % 5; tests > 0; --tests) {
      const Probe probe =
          std::array{any(), any().And(any()), any().Xor(any()).ShiftRight(1)}.at(random() % 3);
      filter = std::array{filter.SkipIfZero(probe), filter.SkipIfNonZero(probe),
                          filter.CallIfZero(probe), filter.CallIfNonZero(probe)}
                   .at(random() % 4);
    }
    Mutator mutator;
    mutator.barrier_words[1] = random() % 4;
    const Access access = {.object = Ref(random() % 4), .value = random() % 4};
    KnownAccess known;
    if (random() % 2 == 0) known.object = access.object.address();
    if (random() % 2 == 0) known.value = access.value;
    ASSERT_EQ(filter.Folded(known).Skips(mutator, access), filter.Skips(mutator, access)) << round;
  }
}

TEST(SlotLog, GivesEachSlotFromBeforeTheCutOnceAndKeepsTheRest) {
  MockRuntime runtime({.plan = "nogc"});
  MockThread t(runtime.heap, runtime.NewMutator());
  const Address first = t.New(B::Array(), 5000).address() + B::kElements;
  SlotLog log(runtime.heap);
  const auto drain = [&] {
    t.Blocked([&] {
      runtime.heap.stacks().Invalidate();
      log.Cut();
    });
    log.Add(t.mutator(), first + 4000 * B::ReferenceSize());
    std::vector<size_t> found;
    log.Drain([&](std::span<const Slot> slots) {
      for (const Slot slot : slots) found.push_back((slot.address() - first) / B::ReferenceSize());
    });
    std::ranges::sort(found);
    return found;
  };
  for (size_t i = 0; i < 3000; ++i) log.Add(t.mutator(), first + i % 700 * B::ReferenceSize());
  std::vector<size_t> expected(700);
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(drain(), expected);
  EXPECT_EQ(drain(), std::vector<size_t>{4000});
}

TEST(Throttle, KeepsToTheRateInShortSteps) {
  Throttle throttle;
  Nanos now = kSecond;
  for (int i = 0; i < 10'000; ++i) {
    const Nanos step = throttle.Charge(16 * kKiB, /*rate=*/0.5, now);
    ASSERT_LE(step, Throttle::kLongestStep);
    now += step + kMicrosecond;
  }
  EXPECT_NEAR(10'000.0 * 16 * kKiB / static_cast<double>(now - kSecond), 0.5, 0.01);
  EXPECT_EQ(throttle.Charge(kGiB, /*rate=*/0, now), Throttle::kLongestStep);
}

}  // namespace
}  // namespace kelpie::gc::testing

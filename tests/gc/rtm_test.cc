// RTM's rules, as Intel's manual gives them. They hold on hardware too, so each test runs on both;
// and then come the things that only an emulator can promise.

#include "gc/rtm/rtm.h"

#include <gtest/gtest.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <optional>

#include "gc/base/reservation.h"
#include "gc/base/seeded_host.h"
#include "gc/base/sync.h"
#include "gc/rtm/emulation.h"
#include "gc/rtm/emulator/cache.h"
#include "gc/rtm/emulator/footprint.h"

namespace kelpie::gc {
namespace {

struct alignas(kCacheLine) Line {
  volatile uint64_t first = 0;
  volatile uint64_t second = 0;
};

void Read(const volatile uint64_t& word) { asm volatile("" : : "r"(word)); }

class Emulated : public ::testing::Test {
 protected:
  void Start(EmulatorOptions options = {.abort_every = 0}, uint64_t seed = 1) {
    processor_.reset();
    scope_.reset();
    scope_.emplace(host_.emplace(seed));
    processor_.reset(KelpieNewEmulator(&options));
    cpu_ = processor_.get();
  }

  // Runs `body` in one transaction, and returns kStarted if that commits.
  template <typename Body>
  uint32_t Try(Body body) {
    const uint32_t status = TryOn(*cpu_, body);
    host();  // Leaves the emulator.
    return status;
  }

  // Hardware may abort any transaction for no reason that it gives, so a test must allow for that.
  template <typename Body>
  uint32_t Transact(Body body) {
    uint32_t status = 0;
    for (int tries = 0; tries < 20 && status == 0; ++tries) status = Try(body);
    return status;
  }

  Processor* cpu_ = nullptr;

 private:
  std::optional<SeededHost> host_;
  std::optional<ScopedHost> scope_;
  std::unique_ptr<Processor> processor_;
};

class Rtm : public Emulated, public ::testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "emulated") return Start();
    std::string_view why_not;
    cpu_ = DetectHardware(why_not);
    if (cpu_ == nullptr) GTEST_SKIP() << why_not;
  }
};

INSTANTIATE_TEST_SUITE_P(, Rtm, ::testing::Values("emulated", "hardware"),
                         [](const auto& which) { return which.param; });

TEST_P(Rtm, ACommitKeepsItsWrites) {
  Line line;
  EXPECT_EQ(Transact([&] { line.first = line.second + 7; }), kStarted);
  EXPECT_EQ(line.first, 7);
}

TEST_P(Rtm, XAbortUndoesWritesAndGivesItsArgument) {
  Line line;
  const uint32_t status = Transact([&] {
    line.first = 1;
    XAbort<Reason::kLockHeld>();
  });
  EXPECT_EQ(status, kAbortExplicit | 3U << 24);
  EXPECT_EQ(line.first, 0);
}

TEST_P(Rtm, AnAbortRestoresEveryRegisterButEax) {
  uint64_t rax = 1;
  uint64_t rbx = 2;
  uint64_t stack_change = 0;
  double xmm = 3;
  bool carry = false;
  cpu_->Engage();
  asm volatile(
      R"(
      mov %%rsp, %[change]
      stc
      xbegin 1f
      xor %[b], %[b]
      xorps %[x], %[x]
      sub $256, %%rsp
      xabort $0
  1:  setc %[carry]
      sub %%rsp, %[change])"
      : "+a"(rax), [b] "+b"(rbx), [x] "+x"(xmm), [change] "=&r"(stack_change), [carry] "=&r"(carry)
      :
      : "cc", "memory");
  host();
  EXPECT_LE(rax, kAbortExplicit);
  EXPECT_EQ(rbx, 2);
  EXPECT_EQ(xmm, 3);
  EXPECT_EQ(stack_change, 0);
  EXPECT_TRUE(carry);
}

TEST_P(Rtm, XTestTellsInsideFromOutsideWhereXAbortDoesNothing) {
  volatile bool inside = false;
  ASSERT_EQ(Transact([&] { inside = XTest(); }), kStarted);
  cpu_->Engage();
  XAbort<Reason::kGiveUp>();
  const bool outside = XTest();
  host();
  EXPECT_TRUE(inside);
  EXPECT_FALSE(outside);
}

TEST_P(Rtm, XEndOutsideATransactionIsFatal) { EXPECT_DEATH((cpu_->Engage(), XEnd()), ""); }

TEST_P(Rtm, NestingIsFlat) {
  Line line;
  const auto nested = [&](bool abort_inside) {
    return Transact([&] {
      XBegin();
      line.first = 1;
      if (abort_inside) XAbort<Reason::kGiveUp>();
      XEnd();
      XAbort<Reason::kGiveUp>();
    });
  };
  EXPECT_NE(nested(true) & kAbortNested, 0);
  EXPECT_EQ(nested(false) & (kAbortNested | kAbortExplicit), kAbortExplicit);
  EXPECT_EQ(line.first, 0);
}

TEST_P(Rtm, PauseCpuidAndSystemCallsAbort) {
  EXPECT_NE(Transact([] { __builtin_ia32_pause(); }), kStarted);
  EXPECT_NE(Transact([] { asm volatile("cpuid" : : : "rax", "rbx", "rcx", "rdx"); }), kStarted);
  EXPECT_NE(Transact([] { syscall(SYS_getpid); }), kStarted);
  EXPECT_NE(Transact([] {
              asm volatile("mov $39, %%eax\n syscall" : : : "rax", "rcx", "r11");
            }),
            kStarted);
}

TEST_P(Rtm, AFaultAbortsAndIsNeverDelivered) {
  const Reservation guard(kPageSize);
  Reservation::Guard(guard.range());
  static const int kReadOnly = 1;
  for (const Address address : {Address{0}, guard.begin(), Address{0xDEDEDEDEDEDEDEDE}}) {
    const volatile Address opaque = address;
    EXPECT_EQ(Transact([&] { Read(*At<uint64_t>(opaque)); }), 0);
    EXPECT_EQ(Transact([&] { *At<volatile int>(opaque) = 1; }), 0);
  }
  EXPECT_EQ(Transact([] { *At<volatile int>(AddressOf(&kReadOnly)) = 2; }), 0);
  EXPECT_EQ(Transact([] {
              asm volatile("xor %%ecx, %%ecx\n div %%ecx" : : : "rax", "rcx", "rdx");
            }),
            0);
  EXPECT_EQ(Transact([] { asm volatile("ud2"); }), 0);
}

TEST_P(Rtm, WritesAreBoundedByTheFirstLevelCache) {
  std::vector<Line> lines(2048);
  const auto write = [&](size_t count) {
    return Transact([&] {
      for (size_t i = 0; i < count; ++i) lines[i].first = count;
    });
  };
  EXPECT_EQ(write(128), kStarted);
  EXPECT_EQ(CauseOf(write(2048)), AbortCause::kCapacity);
  EXPECT_EQ(lines[0].first, 128);
}

TEST_P(Rtm, TransactionsAreAtomicAmongThemselvesAndToPlainReads) {
  constexpr uint64_t kEach = 300;
  Line low;
  Line high;
  std::atomic<int> running = 2;
  const auto add = [&] {
    for (uint64_t done = 0; done < kEach; host().Step()) {
      const uint32_t status = Try([&] {
        // Odd only inside a transaction.
        low.first = low.first + 1;
        high.first = high.first + 1;
        low.first = low.first + 1;
      });
      if (status == kStarted) ++done;
    }
    --running;
  };
  {
    const auto a = host().Spawn("a", add);
    const auto b = host().Spawn("b", add);
    SpinUntil([&] {
      EXPECT_EQ(low.first % 2, 0);
      return running == 0;
    });
  }
  EXPECT_EQ(low.first, 4 * kEach);
  EXPECT_EQ(high.first, 2 * kEach);
}

TEST_F(Emulated, ConflictsAreByLineAndCountPlainAccesses) {
  enum Kind : uint8_t { kRead, kWrite };
  const auto outcome = [&](Kind held, Kind other, bool same_line, bool other_is_native = false) {
    Start();
    std::array<Line, 2> lines;
    std::atomic<bool> over = false;
    const auto touch = [](volatile uint64_t& word, Kind kind) {
      const uint64_t value = word;
      if (kind == kWrite) word = value + 1;
    };
    const auto task = host().Spawn("other", [&] {
      while (!over) {
        if (!other_is_native) cpu_->Engage();
        touch(lines[same_line ? 0 : 1].second, other);
        host().Step();
      }
    });
    const uint32_t status = Try([&] {
      for (int i = 0; i < 20'000; ++i) touch(lines[0].first, held);
    });
    over = true;
    return status;
  };
  constexpr uint32_t kConflict = kAbortConflict | kAbortRetry;
  EXPECT_EQ(outcome(kRead, kRead, true), kStarted);
  EXPECT_EQ(outcome(kRead, kWrite, true), kConflict);
  EXPECT_EQ(outcome(kWrite, kRead, true), kConflict);
  EXPECT_EQ(outcome(kWrite, kWrite, true), kConflict);
  EXPECT_EQ(outcome(kWrite, kWrite, false), kStarted);
  EXPECT_EQ(outcome(kRead, kWrite, true, /*other_is_native=*/true), kConflict);
}

TEST_F(Emulated, PlainCodeInterleavesBetweenAnyTwoInstructions) {
  Start();
  Line counter;
  const auto add = [&] {
    cpu_->Engage();
    for (int i = 0; i < 20'000; ++i) counter.first = counter.first + 1;
    host();
  };
  {
    const auto other = host().Spawn("other", add);
    add();
  }
  EXPECT_LT(counter.first, 40'000);
}

// Flags, vector registers and POPCNT, which Unicorn lacks, must all survive being stopped anywhere.
TEST_F(Emulated, ComputesWhatTheProcessorDoes) {
  Start();
  const auto compute = [](uint64_t x) {
    double sum = 0;
    for (int i = 0; i < 30'000; ++i) {
      const unsigned __int128 product =
          static_cast<unsigned __int128>(x) * 0x9E3779B97F4A7C15 + (x >> 7);
      x = static_cast<uint64_t>(product >> 64) ^ static_cast<uint64_t>(product);
      x += static_cast<int64_t>(x) < i ? std::popcount(x) : x % 13 > 6 ? 3 : 5;
      sum = sum * 0.5 + static_cast<double>(x % 1000) / 7;
    }
    return x ^ std::bit_cast<uint64_t>(sum);
  };
  const volatile uint64_t seed = 1;
  const auto emulate = [&] {
    cpu_->Engage();
    const volatile uint64_t result = compute(seed);
    host();
    EXPECT_EQ(result, compute(seed));
  };
  const auto other = host().Spawn("other", emulate);
  emulate();
}

TEST_F(Emulated, X87AvxAndSystemLibrariesAbort) {
  Start();
  const volatile size_t size = 8;
  std::array<char, 8> bytes{};
  EXPECT_EQ(Try([] { asm volatile("fnop"); }), 0);
  EXPECT_EQ(Try([] { asm volatile("vzeroupper"); }), 0);
  EXPECT_EQ(Try([&] { std::memset(bytes.data(), 1, size); }), 0);
  EXPECT_EQ(bytes[0], 0);
}

TEST_F(Emulated, ReadsAreBoundedByTheLastLevelCache) {
  Start({.read_cache = {256 * kKiB, 16}, .abort_every = 0});
  const std::vector<Line> lines(8192);
  const auto read = [&](size_t count) {
    return Try([data = lines.data(), count] {
      for (size_t i = 0; i < count; ++i) Read(data[i].first);
    });
  };
  EXPECT_EQ(read(2048), kStarted);
  EXPECT_EQ(read(8192), kAbortCapacity);
}

TEST_F(Emulated, SpuriousAbortsFollowFromTheSeed) {
  const auto outcomes = [&](uint64_t abort_every, uint64_t seed) {
    Start({.abort_every = abort_every}, seed);
    std::string text;
    Line line;
    while (text.size() < 200) text += Try([&] { line.first = 1; }) == kStarted ? 'c' : 'a';
    return text;
  };
  EXPECT_EQ(outcomes(10, 1), outcomes(10, 1));
  EXPECT_NE(outcomes(10, 1), outcomes(10, 2));
  EXPECT_EQ(outcomes(1, 1), std::string(200, 'a'));
  EXPECT_EQ(outcomes(0, 1), std::string(200, 'c'));
}

TEST(Footprint, UndoesOnlyTheBytesThatWereWritten) {
  Line line;
  Footprint footprint;
  footprint.Record(AddressOf(&line), 0xFF);
  line.first = 1;
  line.second = 2;  // As the emulator's own allocations may, while the transaction runs.
  footprint.Hide();
  EXPECT_EQ(line.first, 0);
  EXPECT_EQ(line.second, 2);
  EXPECT_TRUE(footprint.Reveal());
  EXPECT_EQ(line.first, 1);
}

TEST(Cache, PseudoLruCanEvictALineThatTrueLruKeeps) {
  for (const Cache::Policy policy : {Cache::Policy::kLru, Cache::Policy::kTree}) {
    Cache cache({4 * kCacheLine, 4}, policy);
    for (const uint64_t tag : {11, 12, 13, 14, 11}) EXPECT_EQ(cache.Access(0, tag).evicted, 0);
    EXPECT_EQ(cache.Access(0, 15).evicted, policy == Cache::Policy::kLru ? 12 : 13);
  }
}

// Worked by hand from the published rules. The ages end as 3 3 3 3, and a hit makes the second 1.
TEST(Cache, QuadAgeEvictsTheLeftmostOldest) {
  Cache cache({4 * kCacheLine, 4}, Cache::Policy::kQuadAge);
  for (const uint64_t tag : {11, 12, 13, 14}) EXPECT_EQ(cache.Access(0, tag).evicted, 0);
  EXPECT_TRUE(cache.Access(0, 12).hit);
  uint64_t next = 21;
  for (const uint64_t victim : {11, 13, 14, 21, 12})
    EXPECT_EQ(cache.Access(0, next++).evicted, victim);
}

TEST_F(Emulated, UnderQuadAgeWarmingUpLetsALargeReadCommit) {
  const auto commits = [&](bool warm) {
    Start({.read_cache = {1 * kMiB, 16},
           .abort_every = 0,
           .interleave = false,
           .quad_age = true,
           .scattered_pages = false});
    const std::vector<Line> lines(7 * kMiB / 8 / kCacheLine);
    const auto read = [&] {
      for (const Line& line : lines) Read(line.first);
    };
    cpu_->Engage();
    for (int i = 0; warm && i < 5; ++i) {
      for (const Line& line : lines) __builtin_prefetch(&line);
    }
    return Try(read) == kStarted;
  };
  EXPECT_FALSE(commits(false));
  EXPECT_TRUE(commits(true));
}

TEST_F(Emulated, OnlyAPrefetchForWritingAbortsAReader) {
  for (const bool to_write : {false, true}) {
    Start();
    Line line;
    std::atomic<bool> over = false;
    const auto task = host().Spawn("other", [&] {
      for (; !over; host().Step()) {
        cpu_->Engage();
        if (to_write) asm volatile("prefetchw (%0)" : : "r"(&line));
        asm volatile("prefetcht0 (%0)" : : "r"(&line));
      }
    });
    const uint32_t status = Try([&] {
      for (int i = 0; i < 20'000; ++i) Read(line.first);
    });
    over = true;
    EXPECT_EQ(status, to_write ? kAbortConflict | kAbortRetry : kStarted);
  }
}

}  // namespace
}  // namespace kelpie::gc

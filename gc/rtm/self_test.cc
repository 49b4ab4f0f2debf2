#include "gc/rtm/self_test.h"

#include <link.h>

#include <array>
#include <span>
#include <stdexcept>

#include "gc/base/child_trial.h"
#include "gc/base/sync.h"

namespace kelpie::gc {
namespace {

// Enough for a processor that aborts nine in ten for no reason.
constexpr unsigned kCommitTries = 250;

// Two threads are raced until this many transactions have aborted for the conflict. They may never
// do so, if the threads share a processor; so there are limits, which are not failures.
constexpr unsigned kConflictsWanted = 2;
constexpr unsigned kMostRaces = 40;
constexpr Nanos kTimeForRaces = 20 * kMillisecond;
// The rival waits for up to this many microseconds, so as to act once the transaction has begun.
constexpr unsigned kLongestDelay = 5;

// Takes ten microseconds or more, and touches no memory.
void Dawdle() {
  uint64_t number = UINT64_MAX;
  uint64_t one = 1;
  for (int i = 0; i < 3000; ++i) {
    asm volatile("" : "+r"(number), "+r"(one) : : "memory");
    number /= one;
  }
}

// A page fault aborts a transaction and is not served, so it would abort every try. And a child
// process starts with none of its code mapped, and with its stack read-only.
[[gnu::noinline]] void TakePageFaults() {
  std::array<volatile char, 4 * kPageSize> stack;
  for (volatile char& byte : stack) byte = 0;
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t, void*) {
        for (const ElfW(Phdr) & segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
          const Address begin = object->dlpi_addr + segment.p_vaddr;
          const Range code = {begin, begin + segment.p_memsz};
          if (segment.p_type != PT_LOAD || !code.Contains(AddressOf(&Dawdle))) continue;
          for (Address page = begin & -kPageSize; page < code.end; page += kPageSize)
            asm volatile("cmpb $0, (%0)" : : "r"(page) : "cc");
        }
        return 0;
      },
      nullptr);
}

}  // namespace

std::optional<std::string> SelfTest::Run(const std::function<Processor&()>& make,
                                         const std::function<void(SelfTest&)>& check_more) {
  return TryInChild([&] {
    const std::unique_ptr<SelfTest> test(new SelfTest(make()));
    TakePageFaults();
    test->counter_ = 1;
    test->hurry_after_ = host().Now() + (host().processors() > 1 ? kTimeForRaces : 0);
    test->Check(test->CollectorsSequence());
    if (check_more) check_more(*test);
  });
}

SelfTest::Sequence SelfTest::CollectorsSequence() {
  return {"the collector's transaction", [this](uint64_t expected, const Body& body) {
            return TryOn(processor_, [&] {
              if (counter_.load() != expected) XAbort<Reason::kCounterChanged>();
              body();
            });
          }};
}

void SelfTest::Require(bool holds, const char* fault) const {
  if (!holds) throw std::runtime_error(checking_ + " " + fault);
}

void SelfTest::Check(const Sequence& sequence) {
  checking_ = sequence.name;
  if (sequence.aborts_for)
    return CheckAbort(sequence, counter_.load(), [] {}, *sequence.aborts_for);
  CheckCommit(sequence);
  CheckAbort(sequence, counter_.load(), [] { XAbort<Reason::kGiveUp>(); }, Reason::kGiveUp);
  CheckAbort(sequence, counter_.load() + 2, [] {}, Reason::kCounterChanged);
  for (const Rival rival : {Rival::kLoads, Rival::kStores, Rival::kCommits})
    CheckConflicts(sequence, rival);
}

void SelfTest::CheckCommit(const Sequence& sequence) {
  for (unsigned tries = 0; tries < kCommitTries; host().Relax(tries++)) {
    written_ = finished_ = 0;
    const uint32_t status = sequence.run(counter_.load(), [this] {
      written_ = XTest() ? 1 : 0;
      finished_ = 1;
    });
    if (status == kStarted) {
      Require(finished_.load() != 0, "lost its writes when it committed");
      return Require(written_.load() != 0, "was not a transaction, by XTEST");
    }
    Require(finished_.load() == 0, "kept its writes when it aborted");
  }
  Require(false, "never commits");
}

void SelfTest::CheckAbort(const Sequence& sequence, uint64_t expected, const Body& then,
                          Reason reason) {
  for (unsigned tries = 0; tries < kCommitTries; host().Relax(tries++)) {
    written_ = 0;
    const uint32_t status = sequence.run(expected, [&] {
      written_ = 1;
      then();
    });
    Require(status != kStarted, "committed when it should have aborted");
    Require(written_.load() == 0, "kept its writes when it aborted");
    if (AbortedFor(status, reason)) return;
  }
  Require(false, "does not give the reason for an abort");
}

void SelfTest::CheckConflicts(const Sequence& sequence, Rival rival) {
  unsigned conflicts = 0;
  for (unsigned races = 0; races < kMostRaces && conflicts < kConflictsWanted; ++races) {
    const uint32_t status = Race(sequence, rival, (1 + races % kLongestDelay) * kMicrosecond);
    Require(leaked_.load() == 0, "let another thread see a write before it committed");
    Require(status != kStarted || must_abort_.load() == 0,
            "committed although another thread had written what it read");
    Require((status == kStarted) == (finished_.load() != 0), "did not commit or abort as a whole");
    if (status != kStarted && CauseOf(status) == AbortCause::kConflict) ++conflicts;
    if (host().Now() > hurry_after_) return;
  }
}

uint32_t SelfTest::Race(const Sequence& sequence, Rival rival, Nanos delay) {
  written_ = finished_ = rival_is_ready_ = begun_ = must_abort_ = leaked_ = 0;
  const uint64_t expected = counter_.load();
  const std::unique_ptr<Task> task = host().Spawn("self-test", [this, rival, delay] {
    rival_is_ready_ = 1;
    SpinUntil([this] { return begun_.load() != 0; });
    SpinUntil([end = host().Now() + delay] { return host().Now() >= end; });
    Interfere(rival);
  });
  SpinUntil([this] { return rival_is_ready_.load() != 0; });
  begun_ = 1;
  const uint32_t status = sequence.run(expected, [this] {
    written_ = 1;
    Dawdle();
    written_ = 0;
    finished_ = 1;
  });
  host().Step();  // Leaves an emulator.
  return status;
}

void SelfTest::Interfere(Rival rival) {
  if (rival == Rival::kLoads) {
    processor_.Engage();
    leaked_ = written_.load();
  } else {
    const uint64_t next = counter_.load() + 2;
    // As in Protocol, the counter changes whether or not the collector's transaction commits.
    if (rival == Rival::kStores || TryOn(processor_, [&] { counter_ = next; }) != kStarted)
      counter_ = next;
    // The transaction reads the old value or aborts. If it has not committed yet, it never may.
    must_abort_ = finished_.load() == 0 ? 1 : 0;
  }
  host().Step();
}

}  // namespace kelpie::gc

// Tries a processor's transactions before anything relies on them. Several generations of RTM have
// had errata, and firmware and hypervisors change it further.
//
// Each sequence of instructions that Kelpie uses is run through a commit, an abort and conflicts.
// That happens in a child process, so a processor that faults, hangs or leaves memory damaged harms
// nothing. Any transaction may abort for no reason, so each outcome is tried for many times; but
// one that RTM's rules forbid is final.
#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>

#include "gc/rtm/processor.h"

namespace kelpie::gc {

class SelfTest {
 public:
  using Body = std::function<void()>;

  // One way to run a transaction.
  struct Sequence {
    std::string name;
    // Begins one, which aborts for kCounterChanged unless the counter holds `expected`; calls the
    // body; and ends it. Returns kStarted, or the abort's status.
    std::function<uint32_t(uint64_t expected, const Body&)> run;
    // Set if it ends by an abort, and not by a commit.
    std::optional<Reason> aborts_for = {};
  };

  // Returns what is wrong with the processor that `make` gives, or nothing. It checks the
  // collector's sequence, and `check_more` may Check() others. Both are called in the child. No
  // other thread may be running.
  static std::optional<std::string> Run(const std::function<Processor&()>& make,
                                        const std::function<void(SelfTest&)>& check_more = {});

  // These throw if an outcome is wrong.
  void Check(const Sequence& sequence);
  void Require(bool holds, const char* fault) const;

  Processor& processor() const { return processor_; }
  Address counter_address() const { return AddressOf(&counter_); }

 private:
  // What another thread does while a transaction is open.
  enum class Rival : uint8_t { kStores, kCommits, kLoads };
  struct alignas(kCacheLine) Line : std::atomic<uint64_t> {
    using atomic::operator=;
  };

  explicit SelfTest(Processor& processor) : processor_(processor) {}

  Sequence CollectorsSequence();
  void CheckCommit(const Sequence& sequence);
  void CheckAbort(const Sequence& sequence, uint64_t expected, const Body& then, Reason reason);
  void CheckConflicts(const Sequence& sequence, Rival rival);
  uint32_t Race(const Sequence& sequence, Rival rival, Nanos delay);
  void Interfere(Rival rival);

  Processor& processor_;
  std::string checking_;  // The sequence's name.
  Nanos hurry_after_ = 0;
  Line counter_;
  // A transaction writes these two,
  Line written_;
  Line finished_;
  // and these are for racing with it.
  Line rival_is_ready_;
  Line begun_;
  Line must_abort_;
  Line leaked_;
};

}  // namespace kelpie::gc

// The RTM emulator's settings, and how it is loaded. It is a library of its own (gc/rtm/emulator),
// since it links Unicorn, whose licence is copyleft; only --htm=emulated loads it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "gc/base/units.h"
#include "gc/rtm/processor.h"

namespace kelpie::gc {

struct CacheGeometry {
  size_t bytes;
  unsigned ways;  // A power of two, up to 64, that divides the number of lines.
};

// Ways for the emulated processor to be broken, for the self-test to find.
enum class Fault : uint8_t {
  kNone,
  kAlwaysAborts,
  kKeepsWrites,     // After an abort.
  kKeepsRegisters,  // Likewise.
  kLosesWrites,     // At a commit.
  kLeaksWrites,     // To other threads, before the commit.
  kMissesConflicts,
  kIgnoresXAbort,
  kGivesNoStatus,
  kIllegalInstruction,  // XBEGIN is one,
  kHangs,               // or never ends.
  // These two are within RTM's rules, and the self-test must let them pass.
  kOftenAborts,   // Nine times in ten.
  kOneProcessor,  // A thread that loses its turn aborts, as at an interrupt.
};

struct EmulatorOptions {
  // Takes one "name=value", with the names of `kelpie --help`. Throws UsageError.
  void Set(std::string_view setting);

  // Throws UsageError.
  void Validate() const;

  // The caches, in the form that --emulator takes.
  std::string DescribeCaches() const;
  bool scatters_pages() const { return scattered_pages.value_or(quad_age); }

  // A transaction aborts when a line that it wrote leaves the first cache, or one that it read the
  // second.
  CacheGeometry write_cache = {32 * kKiB, 8};
  CacheGeometry read_cache = {8 * kMiB, 16};
  bool true_lru = false;  // Or else the pseudo-LRU of a binary tree.

  // On average, one transactional instruction in this many aborts for no reason. Zero is never.
  uint64_t abort_every = 200'000;
  // Whether a thread can lose its turn. Without that, large transactions are much quicker.
  bool interleave = true;

  // Gives the second cache the policy that has been measured on Intel's last level, and fills it
  // with other data at the start.
  bool quad_age = false;
  // Whether pages get physical addresses at random, or in the order in which they are met.
  std::optional<bool> scattered_pages = {};

  Fault fault = Fault::kNone;
};

// Finds the library beside the executable. The host must be a seeded one. Throws UsageError.
Processor& LoadEmulator(const EmulatorOptions& options);

// What the library exports. Only one emulator may be in use at a time.
extern "C" Processor* KelpieNewEmulator(const EmulatorOptions* options);

}  // namespace kelpie::gc

// Tries transactions of one size, with the caches in a known state (Cai, chapters 4 and 5).
#pragma once

#include <array>
#include <random>
#include <string_view>

#include "gc/base/reservation.h"
#include "gc/rtm/processor.h"

namespace kelpie::capacity {

enum class State : uint8_t {
  kFresh,    // Each transaction has memory that the caches have not seen lately.
  kReused,   // Each has the memory of the one before. The first is as kCrowded.
  kWarmed,   // As kCrowded, but the memory is read five times just before.
  kEmptied,  // Fresh memory, and nothing in the caches.
  kCrowded,  // Fresh memory, and caches full of other data, some of which has been used again.
};
inline constexpr std::array<std::string_view, 5> kStateNames = {"fresh", "reused", "warmed",
                                                                "emptied", "crowded"};

struct Setup {
  bool write;
  unsigned bits;  // Of each access: 32 or 64.
  State state;
  size_t bytes;
};

struct Result {
  double success_rate;
  // The median number of attempts on one piece of memory up to the first commit (section 4.3). Zero
  // if most pieces saw none in kMaxAttempts.
  unsigned attempts;
};

class Experiment {
 public:
  static constexpr unsigned kMaxAttempts = 8;

  // `cache_bytes` is the size of the last-level cache.
  Experiment(gc::Processor& processor, size_t cache_bytes, size_t max_bytes);

  Result Run(Setup setup, unsigned trials);

 private:
  gc::Range TakeFresh(size_t bytes);
  void Crowd();
  // Returns whether the transaction commits.
  bool Attempt(Setup setup, gc::Range memory);

  gc::Processor& processor_;
  gc::Reservation pool_;
  gc::Reservation filler_;  // For pushing all else out of the caches.
  gc::Address next_;
  std::mt19937_64 random_;
};

}  // namespace kelpie::capacity

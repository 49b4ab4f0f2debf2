// Intel's Restricted Transactional Memory instructions, and the status that an abort leaves in EAX:
//
//    31      24        5        4       3          2          1       0
//   | argument | ... | nested | debug | capacity | conflict | retry | explicit |
//
// Zero is a valid status. These fault on a processor without RTM, unless the emulator is running.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace kelpie::gc {

inline constexpr uint32_t kStarted = ~0U;
inline constexpr uint32_t kAbortExplicit = 1U << 0;
inline constexpr uint32_t kAbortRetry = 1U << 1;
inline constexpr uint32_t kAbortConflict = 1U << 2;
inline constexpr uint32_t kAbortCapacity = 1U << 3;
inline constexpr uint32_t kAbortNested = 1U << 5;
inline constexpr unsigned kAbortArgumentShift = 24;

// The arguments that Kelpie gives XABORT.
enum class Reason : uint8_t {
  kCounterChanged = 1,  // The attempt that the mutator acknowledged is over.
  kRuntimeCall = 2,     // The mutator needs the runtime, and the collector insists that it wait.
  kLockHeld = 3,
  kGiveUp = 4,      // The collector found its work changed in a way that retrying will not mend.
  kNotCovered = 5,  // A mutator is running outside any transaction.
};

enum class AbortCause : uint8_t { kConflict, kCapacity, kExplicit, kOther };

inline AbortCause CauseOf(uint32_t status) {
  if ((status & kAbortExplicit) != 0) return AbortCause::kExplicit;
  if ((status & kAbortCapacity) != 0) return AbortCause::kCapacity;
  return (status & kAbortConflict) != 0 ? AbortCause::kConflict : AbortCause::kOther;
}

// How a transaction ended, for people.
inline const char* Describe(uint32_t status) {
  constexpr std::array kAborts = {"abort: conflict", "abort: capacity", "abort: explicit",
                                  "abort: other"};
  return status == kStarted ? "commit" : kAborts[static_cast<size_t>(CauseOf(status))];
}

inline bool AbortedFor(uint32_t status, Reason reason) {
  return (status & kAbortExplicit) != 0 &&
         status >> kAbortArgumentShift == static_cast<uint32_t>(reason);
}

// Returns kStarted; and returns again, with the status, if the transaction aborts.
[[gnu::always_inline]] inline uint32_t XBegin() {
  uint32_t status = kStarted;
  asm volatile("xbegin 1f\n1:" : "+a"(status) : : "memory");
  return status;
}

[[gnu::always_inline]] inline void XEnd() { asm volatile("xend" : : : "memory"); }

template <Reason kReason>
[[gnu::always_inline]] inline void XAbort() {
  asm volatile("xabort %0" : : "i"(static_cast<uint8_t>(kReason)) : "memory");
}

[[gnu::always_inline]] inline bool XTest() {
  bool inside = false;
  asm volatile("xtest" : "=@ccnz"(inside) : : "memory");
  return inside;
}

}  // namespace kelpie::gc

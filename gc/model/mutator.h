// A mutator is a place where the program's threads run, one at a time: in the VM, a carrier. It
// owns what is costly to keep for each thread. Compiled code reads these fields by their offsets.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "gc/base/units.h"

namespace kelpie::gc {

class Plan;
class Thread;

// Buffers are zeroed this much at a time, so that the program finds the memory still in its cache.
inline constexpr size_t kZeroingStep = 16 * kKiB;

// Memory that one mutator allocates from by bumping a cursor.
struct AllocationBuffer {
  Address cursor = 0;
  Address limit = 0;  // Memory is zeroed up to here; beyond it, allocation takes the slow path.
  Address end = 0;
};

inline constexpr size_t kMaxSpaces = 8;

// The room that is left in a mutator's part of a SlotLog.
struct SlotBuffer {
  Address* next = nullptr;
  Address* end = nullptr;
};

// The barrier words other than these two are the plan's to use as it likes.
inline constexpr unsigned kFlagsWord = 0;
inline constexpr unsigned kAtomicBlockWord = 4;
inline constexpr unsigned kBarrierWords = 7;

// A mutator's side of the transaction protocol (gc/mutators/protocol.h).
struct MutatorTransaction {
  static constexpr uint32_t kNoAbort = ~0U;

  uint32_t abort_status = kNoAbort;  // Compiled code stores EAX here after an abort.
  bool insistent = false;            // Whether the attempt that it has acknowledged is.
  bool open = false;                 // One has begun, and has not been counted.
  uint64_t aborted_in = 0;           // The attempt, if it has just aborted.
  uint64_t waited_for = 0;           // The last attempt that has held it.
  uint64_t commits_seen = 0;         // The collector's.
  Nanos began = 0;                   // Only kept for a Timeline.
  // Polls in each. An XBEGIN and XEND cost about as much as fifty instructions; but in a long one,
  // what the program reads pushes what it has written out of the cache.
  int32_t span = 32;

  // The odd counter value that covers the mutator, or zero. The collector's transaction reads it,
  // so nothing else that is written may share its line.
  alignas(kCacheLine) std::atomic<uint64_t> acknowledged = 0;
};

struct alignas(kCacheLine) Mutator {
  // A poll is `if (stack pointer < poll_limit) yieldpoint`, so it also catches stack overflow.
  static constexpr Address kArmed = ~Address{0};

  // Makes the next poll take its yieldpoint. Any thread may call this, after recording why.
  void ArmPoll() { poll_limit.store(kArmed); }
  // The same, for a pause or a checkpoint, which --log=gc=debug times.
  void AskToStop();
  bool poll_armed() const { return poll_limit.load() == kArmed; }
  // Whether any of these is on, as this mutator's filters see it: see Heap::SetFlags().
  bool HasFlag(uint64_t flags) const { return (barrier_words[kFlagsWord] & flags) != 0; }
  // What has been allocated on it, exactly. Only for the thread that is running on it.
  uint64_t BytesAllocated() const;

  std::atomic<Address> poll_limit = 0;
  Address stack_limit = 0;  // What poll_limit holds when it is not armed.

  // Armed polls still to pass before one takes its yieldpoint. Only code compiled for transactions
  // or for a seeded run counts it down.
  int32_t countdown = 0;

  // For the plan's barriers and their filters. See Heap::SetBarrierWord().
  std::array<uint64_t, kBarrierWords> barrier_words{};

  std::array<AllocationBuffer, kMaxSpaces> buffers{};  // By Space::index().
  SlotBuffer slot_buffer;
  Thread* thread = nullptr;
  Plan* plan = nullptr;
  unsigned index = 0;       // Counts up from zero, below kMaxMutators.
  bool in_barrier = false;  // Only kept under --verify.

  // For each buffer, the slot buffer last: when it was last abandoned, as far as the mutator knows.
  std::array<uint64_t, kMaxSpaces + 1> abandoned_at{};
  std::atomic<uint64_t> bytes_counted = 0;  // Its share of Stats::bytes_allocated.
  MutatorTransaction transaction;

  // Collectors poll these, so they keep off the lines that the program uses.
  alignas(kCacheLine) std::atomic<bool> running = false;
  std::atomic<bool> late = false;        // A BriefPause has been postponed for it.
  std::atomic<bool> paused = false;      // Its thread has stopped for a pause, and not yet gone on.
  std::atomic<Nanos> asked_at = 0;       // See AskToStop().
  std::atomic<uint64_t> checkpoint = 0;  // The last that it has passed.
};

inline constexpr unsigned kMaxMutators = 256;

}  // namespace kelpie::gc

// A thread of the host, on which fibers take turns; and the account of what they use there.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <optional>
#include <utility>

#include "gc/base/host.h"
#include "jit/abi.h"

namespace kelpie::vm {

struct Carrier : jit::Context {
  // Gives the processor time that its thread has had since the last call. A turn ends too often to
  // read the carrier's clock each time. Without a reading, the thread is taken to have had the
  // processor throughout.
  gc::Nanos Charge(gc::Nanos now, std::optional<gc::Nanos> cpu) {
    const gc::Nanos since = std::max(turn_began.load(), std::exchange(charged_at, now));
    const gc::Nanos most = std::max<gc::Nanos>(0, now - since);
    const gc::Nanos before = std::exchange(cpu_charged, cpu.value_or(cpu_charged + most));
    return std::clamp<gc::Nanos>(cpu_charged - before, 0, most);
  }

  enum class Call : uint8_t { kNone, kBlocking, kDisplaced };

  std::atomic<Call> call = Call::kNone;
  std::atomic<bool> preempted = false;
  std::atomic<uint64_t> progress = 0;  // Counts the threads that it has taken.
  uint64_t progress_at_tick = 0;
  std::atomic<gc::Nanos> turn_began = gc::kForever;  // Or that, while it has no thread.
  std::unique_ptr<gc::Task> task;

  clockid_t clock = 0;          // Of its processor time,
  gc::Nanos clock_read_at = 0;  // which takes a system call to read.
  gc::Nanos cpu_charged = 0;    // How much of that time threads have been given,
  gc::Nanos charged_at = 0;     // and when they last were.
  uint64_t bytes_charged = 0;   // Likewise, of what has been allocated on it.
};

}  // namespace kelpie::vm

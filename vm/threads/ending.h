// How a run ends: the first thread to halt gives the exit status.
#pragma once

#include <atomic>

#include "gc/base/sync.h"
#include "gc/model/binding.h"

namespace kelpie::vm {

class Ending {
 public:
  // The thread never returns.
  [[noreturn]] void Halt(gc::Thread& t, int status) {
    int64_t running = kStillRunning;
    status_.compare_exchange_strong(running, status);
    wake_main.Notify();
    for (;;) t.Park();
  }

  bool has_halted() const { return status_.load() != kStillRunning; }
  int status() const { return static_cast<int>(status_.load()); }

  std::atomic<bool> program_began = false;  // Set once the main method has been found.
  gc::Event wake_main;                      // For a halt, or for a signal.

 private:
  static constexpr int64_t kStillRunning = INT64_MIN;

  std::atomic<int64_t> status_ = kStillRunning;
};

}  // namespace kelpie::vm

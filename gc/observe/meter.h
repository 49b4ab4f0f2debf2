// Turns Stats into what --stats writes: the figures of the whole run, and of a window of it that
// the program has marked. A count for the window is the difference of two readings. What cannot be
// subtracted, such as a maximum, is kept twice.
#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "gc/model/binding.h"
#include "gc/observe/stats.h"
#include "gc/space/arena.h"

namespace kelpie::gc {

class Meter {
 public:
  // By name: how many there have been, and their total time.
  using Phases = std::map<std::string, std::pair<uint64_t, Nanos>, std::less<>>;

  Meter(Stats& stats, Arena& arena);
  ~Meter();

  // A new window takes the place of the last. To end one that is not open does nothing.
  void BeginWindow();
  void EndWindow();
  // The run is over, so its clocks stop.
  void Freeze();

  // Called by the thread that was held.
  void NotePause(Thread& thread, Nanos start, Nanos length);
  void NoteStall(Nanos length);

  // Called by the collector's thread. The first runs `body`, and returns the time since `start`.
  Nanos TimePhase(const char* name, Nanos start, const std::function<void()>& body);
  void NoteLive(size_t bytes, bool after_whole_collection);

  std::string ToJson(std::string_view command, std::string_view plan, std::string_view htm);

 private:
  static constexpr std::array kSpans = {kMillisecond, 10 * kMillisecond, RecentPauses::kMemory};

  struct Extremes {
    std::atomic<Nanos> most_held = 0;                                  // Any one thread, in all;
    std::array<std::atomic<Nanos>, kSpans.size()> most_held_within{};  // and in each span of time.
    size_t peak_bytes = 0;
    size_t live_bytes = 0;
    bool live_is_exact = false;
  };

  // The figures that only grow, as they were at the window's two ends and at the freeze.
  struct Readings;

  void NotePeak();  // Needs the lock.

  Stats& stats_;
  Arena& arena_;
  Nanos in_phases_ = 0;  // The collector's.

  std::mutex lock_;  // Not the host's, as a signal may have the figures written from any thread.
  Phases phases_;
  std::unique_ptr<Readings> readings_;
  size_t last_live_bytes_ = 0;
  Extremes run_, window_;
  Durations window_pauses_, window_stalls_;
  std::atomic<Nanos> window_began_ = kForever;  // Or that, unless one is open.
};

}  // namespace kelpie::gc

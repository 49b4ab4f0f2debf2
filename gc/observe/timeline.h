// What happened when, for --trace and --report. Any thread may record, and any may read at any
// moment, even while the others are crashing: it only grows, and has no lock.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <string>

#include "gc/model/binding.h"
#include "gc/space/arena.h"

namespace kelpie::gc {

// A list that takes memory only as it fills, and drops what does not fit.
template <typename T>
class AppendOnly {
 public:
  explicit AppendOnly(size_t capacity) : capacity_(capacity), memory_(capacity * sizeof(Cell)) {}

  void Add(const T& value) {
    const size_t index = count_++;
    if (index >= capacity_) return;
    cells()[index].value = value;
    cells()[index].ready.store(true);
  }

  template <typename Visitor>
  void ForEach(Visitor&& visit) const {
    for (const Cell& cell : std::span(cells(), std::min(count_.load(), capacity_))) {
      if (cell.ready.load()) visit(cell.value);
    }
  }
  size_t dropped() const { return std::max(count_.load(), capacity_) - capacity_; }

 private:
  struct Cell {
    T value;
    std::atomic<bool> ready;
  };
  Cell* cells() const { return At<Cell>(memory_.begin()); }

  size_t capacity_;
  Reservation memory_;
  std::atomic<size_t> count_ = 0;
};

class Timeline : NonCopyable {
 public:
  enum class Kind : uint8_t {
    kCollection,
    kPhase,
    kPause,
    kCollectorTransaction,
    kMutatorTransaction
  };

  // Tracks from here up to kFirstThread are the collector's workers.
  static constexpr uint32_t kCollector = 1;
  static constexpr uint32_t kFirstThread = 1000;

  struct Event {
    Nanos start;
    Nanos end;
    const char* name;
    uint64_t number;  // Of the collection, or a transaction's status.
    uint32_t track;
    Kind kind;
  };
  struct TrackName {
    uint32_t track;
    const std::string* name;
  };
  struct HeapUse {
    Nanos time;
    size_t used;
    size_t limit;
  };
  struct RegionMap {
    Nanos time;
    size_t regions;                   // How many there were,
    std::array<uint8_t, 128> owners;  // and of some evenly spaced ones, Space::index() + 1 or zero.
  };

  explicit Timeline(const Arena& arena) : arena_(arena) {}
  ~Timeline();

  // Something that began at `start`, and has just ended. `name` is a string literal.
  void Record(Kind kind, uint32_t track, const char* name, Nanos start, uint64_t number = 0);
  // Notes the state of the heap. Unless `always`, it does so less often as the run goes on.
  void Sample(bool always);
  // Called by the thread itself.
  uint32_t TrackOf(Thread& thread);

  // Transactions are apart, so that there is room for the rest however many they are.
  AppendOnly<Event> events{4'000'000};
  AppendOnly<Event> transactions{1'000'000};
  AppendOnly<TrackName> names{1'000'000};
  AppendOnly<HeapUse> heap_use{4'000'000};
  AppendOnly<RegionMap> maps{20'000};

 private:
  const Arena& arena_;
  std::atomic<uint32_t> next_track_ = kFirstThread;
  std::atomic<Nanos> next_map_ = 0;
};

}  // namespace kelpie::gc

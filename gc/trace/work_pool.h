// The work of a trace that no worker has taken yet, and how the workers agree that none is left.
//
// There can be an item for every slot in the heap, and barriers can give the same object any number
// of times. So once the packets fill a small share of the heap's size, further items *spill* into
// sets, which are slower but have a bound.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "gc/base/sync.h"
#include "gc/space/arena.h"
#include "gc/trace/address_set.h"

namespace kelpie::gc {

// One thing for a trace to do with an object.
struct TraceItem {
  static constexpr Address kScan = 0;    // It has been marked.
  static constexpr Address kReach = 2;   // It has not been looked at.
  static constexpr Address kRescan = 4;  // It is not this trace that has marked it.
  // An array that has been scanned up to `index`.
  static Address ScanFrom(size_t index) { return 2 * index + 1; }

  bool is_rest_of_array() const { return task % 2 != 0; }
  size_t first_element() const { return task / 2; }
  bool is_slot() const { return task > kRescan && !is_rest_of_array(); }

  Ref object;
  Address task = kScan;  // One of the above; or a slot that refers to it.
};

class WorkPool {
 public:
  using Packet = std::vector<TraceItem>;

  // Unless it `merges`, an object that is given twice to be reached is taken twice.
  WorkPool(const Arena& arena, bool merges);

  // Any thread may call these three at any time.
  void Give(Packet packet);
  // This one seldom calls malloc, since a thread that gives its own stack is paused meanwhile.
  void GiveRoots(std::span<const Slot> roots);
  bool has_work() const { return has_work_.load(); }

  // Before `count` workers start. Each then calls Take() until that returns false.
  void Begin(unsigned count) { busy_workers_.store(count); }
  // Waits for a packet. Returns false when every worker is out of work, or after Interrupt().
  bool Take(Packet& packet);
  void Interrupt() { interrupted_.store(true); }
  // Once the workers have ended. Returns whether they were interrupted.
  bool End() { return interrupted_.exchange(false); }

 private:
  // What the members of each set stand for.
  enum Spill : uint8_t { kToScan, kToReach, kSlots, kSpills };

  // These hold the lock.
  void SpillFrom(Packet& packet);
  void Push(Packet packet);
  void TakeSpilled(Packet& packet);
  void NoteWork();

  const Range addresses_;
  const size_t most_bytes_;
  const bool merges_;

  SpinLock lock_;
  std::vector<Packet> packets_;
  size_t bytes_ = 0;                                          // That those take up.
  std::array<std::unique_ptr<AddressSet>, kSpills> spilled_;  // Made when first needed.
  Packet roots_;
  std::atomic<bool> has_work_ = false;
  std::atomic<unsigned> busy_workers_ = 0;
  std::atomic<bool> interrupted_ = false;
};

}  // namespace kelpie::gc

// Parallel marking of the whole heap. It sets mark bits and counts each region's live bytes, and
// may run in a pause or beside mutators (see Snapshot).
#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "gc/heap.h"
#include "gc/trace/weak_references.h"

namespace kelpie::gc {

class Marker {
 public:
  // Loads a slot for the marker, and may look at it or change it. It is called once for each slot
  // of each object that is scanned, weak ones too, by any worker.
  using Loader = std::function<Ref(Slot)>;

  Marker(Heap& heap, const Collection& collection, Loader loader = {});

  // These add work for Drain(). Any thread may call them, also during Drain().
  void Shade(std::span<const Ref> objects);
  void Shade(std::span<const Slot> roots);
  void ShadeImmortals(size_t count);

  // Shades every stack and immortal object. Only in a pause.
  void ShadeRoots();

  // Marks all that is reachable from what has been shaded, using every worker.
  void Drain();
  bool has_work() const { return has_work_.load(); }

  // Clears the weak references to unmarked objects, and returns them.
  std::vector<Ref> ProcessWeakReferences();

 private:
  template <bool kShared>
  class Worker;

  struct Item {
    static constexpr uint32_t kUnmarked = ~0U;

    Ref object;
    uint32_t from = 0;  // The first array element still to scan; or kUnmarked.
  };
  using Packet = std::vector<Item>;

  void Give(Packet packet);

  // Waits for a packet. Returns false when every worker is out of work.
  bool Take(Packet& packet);

  Heap& heap_;
  WeakReferences weak_;
  const Loader loader_;
  SpinLock lock_;
  std::vector<Packet> packets_;
  Packet roots_;  // Has room already, since a thread that shades its own stack is paused meanwhile.
  std::atomic<bool> has_work_ = false;
  std::atomic<unsigned> busy_workers_ = 0;
};

}  // namespace kelpie::gc

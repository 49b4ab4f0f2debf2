// The references that a marking has passed, kept until it is known which regions will move.
#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "gc/heap/heap.h"
#include "gc/trace/address_set.h"
#include "gc/trace/high_water.h"
#include "gc/trace/marker.h"

namespace kelpie::gc {

class DeferredSlots {
 public:
  using Edge = Marker::Edge;

  DeferredSlots(Heap& heap, size_t most_bytes)
      : workers_(heap.workers()),
        most_(most_bytes / sizeof(Edge)),
        spilled_(heap.arena().addresses()) {}

  // Any worker may call this. Past `most_bytes` only the slots are kept, and so each
  // has to be loaded again.
  void Add(std::span<const Edge> edges) {
    const std::scoped_lock guard(lock_);
    if (edges_.size() + edges.size() > most_) {
      for (const Edge edge : edges) spilled_.Add(edge.slot);
      return;
    }
    edges_.reserve(most_);
    edges_.insert(edges_.end(), edges.begin(), edges.end());
  }

  // Empties it, and has the workers call `visit(Edge)`.
  template <typename Visitor>
  void Drain(Visitor visit) {
    workers_.ForEachOf(edges_, visit);
    spilled_.Drain([&](Address slot) { visit(Edge{slot, Slot(slot).Load()}); });
    spilled_.Trim();
    if (high_water_.HasEbbed(edges_.size() * sizeof(Edge))) edges_ = std::vector<Edge>();
    edges_.clear();
  }

 private:
  Workers& workers_;
  const size_t most_;
  SpinLock lock_;
  std::vector<Edge> edges_;
  AddressSet spilled_;
  HighWater high_water_;
};

}  // namespace kelpie::gc

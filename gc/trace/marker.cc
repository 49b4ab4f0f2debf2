#include "gc/trace/marker.h"

#include <algorithm>
#include <array>
#include <mutex>

namespace kelpie::gc {
namespace {

// An array is scanned this many elements at a time, so that workers can share it.
constexpr uint32_t kArrayChunk = 1024;

// An object waits this many turns between its prefetch and its scan.
constexpr size_t kPrefetchDistance = 16;

// How many objects a worker scans between looks at whether another needs work, or an interlude is
// due; and how many elements of an array count as one.
constexpr unsigned kSharingPeriod = 128;
constexpr unsigned kElementsLikeAnObject = 8;

constexpr size_t kRootsInPacket = 512;

}  // namespace

// One thread's share of Drain(). Alone, it needs no atomic instructions.
template <bool kShared>
class Marker::Worker {
 public:
  Worker(Marker& marker, const Interlude& interlude)
      : marker_(marker),
        interlude_(interlude),
        arena_(marker.heap_.arena()),
        marks_(arena_.marks()),
        scope_(marker.scope_),
        edge_block_size_(marker.edge_block_size_) {}

  void Run() {
    for (Packet packet; marker_.Take(packet);) {
      for (const Item item : packet) {
        if (item.from == Item::kUnmarked) {
          Reach(item.object);
        } else {
          stack_.push_back(item);
        }
      }
      EmptyStack();
    }
    for (Tally& tally : tallies_) Flush(tally);
    if (edge_count_ != 0) FlushEdges();
  }

 private:
  // Live bytes not yet added to their region, whose counter other workers may be using.
  struct Tally {
    Region* region = nullptr;
    uint32_t bytes = 0;
  };

  [[gnu::always_inline]] Ref Load(Ref holder, Slot slot) {
    Ref target;
    if (marker_.loader_) [[unlikely]] {
      target = marker_.loader_(slot);
    } else {
      target = slot.Load();
    }
    if (target && (holder.address() ^ target.address()) >= edge_block_size_) {
      edges_[edge_count_++] = {slot.address(), target};
      if (edge_count_ == edges_.size()) FlushEdges();
    }
    return target;
  }

  void FlushEdges() { marker_.edge_visitor_({edges_.data(), std::exchange(edge_count_, 0)}); }

  [[gnu::always_inline]] void Reach(Ref object) {
    if (!object || !scope_.Contains(object)) return;
    // A pinned object shares its word of marks with others, which mutators may be allocating.
    const bool alone = !kShared && arena_.InRegions(object.address());
    if (alone ? marks_.Mark<false>(object) : marks_.Mark<true>(object)) stack_.push_back({object});
  }

  // If it is interrupted, it gives what is left back to the marker.
  void EmptyStack() {
    std::array<Item, kPrefetchDistance> queue;
    size_t head = 0;
    size_t tail = 0;
    while (head != tail || !stack_.empty()) {
      while (tail - head < kPrefetchDistance && !stack_.empty()) {
        __builtin_prefetch(At<void>(stack_.back().object.address()));
        queue[tail++ % kPrefetchDistance] = stack_.back();
        stack_.pop_back();
      }
      Scan(queue[head++ % kPrefetchDistance]);
      if (work_ < kSharingPeriod) continue;
      work_ = 0;
      Share();
      if (!interlude_.due()) continue;
      marker_.interrupted_.store(true);
      while (head != tail) stack_.push_back(queue[head++ % kPrefetchDistance]);
      marker_.Give(std::exchange(stack_, {}));
    }
  }

  [[gnu::always_inline]] void Scan(Item item) {
    const Ref object = item.object;
    ++work_;
    if (item.from == 0 && arena_.InRegions(object.address())) Count(object);
    const Shape& shape = object.shape();
    Reach(Ref(shape.keeper));
    if (!shape.reference_elements) {
      if (marker_.weak_.Scan(object, [&](Slot slot) { Reach(Load(object, slot)); })) {
        Load(object, object.SlotAt(shape.referent_offset));
      }
      return;
    }
    const uint32_t end = std::min(object.length(), item.from + kArrayChunk);
    if (end < object.length()) stack_.push_back({object, end});
    work_ += (end - item.from) / kElementsLikeAnObject;
    for (size_t i = item.from; i < end; ++i) {
      Reach(Load(object, object.SlotAt(shape.fixed_size + i * kWordSize)));
    }
  }

  [[gnu::always_inline]] void Count(Ref object) {
    Region* region = &arena_.RegionOf(object.address());
    Tally& tally = tallies_[(object.address() >> kRegionShift) % tallies_.size()];
    if (tally.region != region) {
      Flush(tally);
      tally = {region};
    }
    tally.bytes += static_cast<uint32_t>(object.size());
  }

  static void Flush(const Tally& tally) {
    if (tally.region == nullptr) return;
    // Relaxed: the counts are read only after Drain() has joined the workers.
    std::atomic<uint32_t>& live = tally.region->live_bytes;
    if constexpr (kShared) {
      live.fetch_add(tally.bytes, std::memory_order_relaxed);
    } else {
      live.store(live.load(std::memory_order_relaxed) + tally.bytes, std::memory_order_relaxed);
    }
  }

  void Share() {
    host().Step();
    if (!kShared || stack_.size() < 2 || marker_.has_work()) return;
    // The bottom of the stack is nearest the roots, and so leads to the most work.
    const auto middle = stack_.begin() + static_cast<ptrdiff_t>(stack_.size() / 2);
    marker_.Give(Packet(stack_.begin(), middle));
    stack_.erase(stack_.begin(), middle);
  }

  Marker& marker_;
  const Interlude& interlude_;
  Arena& arena_;
  MarkBitmap& marks_;
  const Scope scope_;
  const size_t edge_block_size_;
  unsigned work_ = 0;
  std::vector<Item> stack_;
  size_t edge_count_ = 0;
  std::array<Edge, 128> edges_;
  std::array<Tally, 1024> tallies_{};
};

Marker::Marker(Heap& heap, const Collection& collection, Loader loader)
    : heap_(heap),
      weak_(collection.clears_soft_references(), std::bind_front(&Marker::Revive, this)),
      loader_(std::move(loader)) {
  roots_.resize(kRootsInPacket);  // Also takes the page faults.
  roots_.clear();
}

void Marker::ReportEdges(size_t block_size, EdgeVisitor visit) {
  edge_block_size_ = block_size;
  edge_visitor_ = std::move(visit);
}

void Marker::Shade(std::span<const Ref> objects) {
  Packet packet;
  for (const Ref object : objects) {
    if (object && !IsLive(object)) packet.push_back({object, Item::kUnmarked});
  }
  Give(std::move(packet));
}

void Marker::Shade(std::span<const Slot> roots) {
  const std::scoped_lock guard(lock_);
  for (const Slot root : roots) {
    if (roots_.size() == kRootsInPacket) {
      packets_.push_back(roots_);
      roots_.clear();
    }
    if (const Ref object = root.Load()) roots_.push_back({object, Item::kUnmarked});
  }
  has_work_.store(!packets_.empty() || !roots_.empty());
}

void Marker::ShadeImmortals(size_t count) {
  Packet packet;
  heap_.immortal_space().ForEachObject(count, [&](Ref object) { packet.push_back({object}); });
  Give(std::move(packet));
}

void Marker::ShadeRoots() {
  std::vector<Ref> objects;
  for (Thread* thread : heap_.stacks().threads()) {
    thread->VisitRoots([&](Slot root) { objects.push_back(root.Load()); });
  }
  Shade(objects);
  ShadeImmortals(heap_.immortal_space().count());
}

void Marker::Give(Packet packet) {
  if (packet.empty()) return;
  const std::scoped_lock guard(lock_);
  packets_.push_back(std::move(packet));
  has_work_.store(true);
}

bool Marker::Take(Packet& packet) {
  packet = Packet();  // Freed here, and not under the lock.
  --busy_workers_;
  for (;;) {
    SpinUntil([this] { return has_work() || busy_workers_.load() == 0; });
    if (interrupted_.load()) return false;
    const std::scoped_lock guard(lock_);
    if (has_work()) {
      ++busy_workers_;
      if (roots_.empty()) {
        packet = std::move(packets_.back());
        packets_.pop_back();
      } else {
        packet = roots_;
        roots_.clear();
      }
      has_work_.store(!packets_.empty());
      return true;
    }
    if (busy_workers_.load() == 0) return false;
  }
}

void Marker::Drain(const Interlude& interlude) {
  Workers& workers = heap_.workers();
  for (;;) {
    busy_workers_.store(workers.count());
    if (workers.count() == 1) {
      Worker<false>(*this, interlude).Run();
    } else {
      workers.Run([&](unsigned) { Worker<true>(*this, interlude).Run(); });
    }
    if (!interrupted_.exchange(false)) return;
    interlude.run();
  }
}

void Marker::Revive(std::span<const Slot> referents) {
  if (before_reviving_) before_reviving_();
  Shade(referents);
  Drain();
}

std::vector<Ref> Marker::ProcessWeakReferences(const Writer& write,
                                               std::function<void()> before_reviving) {
  before_reviving_ = std::move(before_reviving);
  const auto survivor = [this](Ref referent) { return IsLive(referent) ? referent : Ref(); };
  return weak_.Process(heap_.binding(), survivor, &heap_.workers(), write);
}

}  // namespace kelpie::gc

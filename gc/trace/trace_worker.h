// One thread's part in a Trace: its stack of work, and the loop that marks, copies and scans. It is
// a template, so that the plan's policy is compiled into that loop.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <mutex>

#include "gc/base/check.h"
#include "gc/space/moving_space.h"
#include "gc/trace/trace_policy.h"
#include "gc/trace/weak_references.h"
#include "gc/trace/work_pool.h"

namespace kelpie::gc {

// What the workers of one trace have in common.
struct TraceState {
  Arena& arena;
  MarkBitmap& marks;
  std::atomic<uint64_t>& bytes_copied;
  unsigned workers;
  WeakReferences weak;
  WorkPool pool;
  // To copy an object or mark it is one decision, which a worker makes under one of these.
  StripedLocks<64> stripes = {};
};

class TraceWorker {
 public:
  virtual ~TraceWorker() = default;

  // See Trace.
  virtual void Visit(Slot slot) = 0;
  virtual Ref Survivor(Ref object) const = 0;
  // Whether a weak reference to `object` would be cleared if the trace did not reach it.
  virtual bool Judges(Ref object) const = 0;
  virtual void Run(const Interlude& interlude) = 0;
  virtual void CloseBuffers() = 0;
  virtual bool has_work() const = 0;
};

template <typename Policy>
class alignas(kCacheLine) PolicyWorker final : public TraceWorker {
 public:
  PolicyWorker(TraceState& state, const Policy& policy)
      : state_(state),
        arena_(state.arena),
        marks_(state.marks),
        shared_(state.workers > 1),
        unshared_(shared_ ? Range{} : arena_.regions_range()),
        counts_(&marks_ == &arena_.marks()),
        policy_(policy) {}

  void Visit(Slot slot) override {
    if (const Ref object = slot.Load()) Treat(slot, object);
  }

  Ref Survivor(Ref object) const override {
    const Treatment treatment = policy_.Treat(object);
    if (Moves(treatment) && object.forwarded()) return object.forwardee();
    return treatment.kind == Kind::kLeave || marks_.IsMarked(object) ? object : Ref();
  }

  bool Judges(Ref object) const override {
    return !Policy::kFollowsReferents && policy_.Treat(object).kind != Kind::kLeave;
  }

  void Run(const Interlude& interlude) override {
    EmptyStack(interlude);
    for (WorkPool::Packet packet; state_.pool.Take(packet);) {
      for (const TraceItem item : packet)
        item.task == TraceItem::kReach ? Shade(item.object) : Push(item);
      EmptyStack(interlude);
    }
    for (Tally& tally : tallies_) Flush(std::exchange(tally, {}));
    if (bytes_copied_ != 0) state_.bytes_copied += std::exchange(bytes_copied_, 0);
    policy_.Flush();
  }

  void CloseBuffers() override {
    buffers_.clear();
    to_space_ = nullptr;
  }
  bool has_work() const override { return top_ != stack_.data(); }

 private:
  using Kind = Treatment::Kind;

  // An array is scanned this many elements at a time, so that workers can share it.
  static constexpr size_t kArrayChunk = 1024;
  // A stack grows no further than this. Its older half goes to the pool instead.
  static constexpr size_t kDeepest = 4 * kArrayChunk;
  // Objects wait in a queue of this length between their prefetch and their use.
  static constexpr size_t kPrefetchDistance = 16;
  static constexpr size_t kAtATime = 8;
  // How many objects a worker scans between looks at whether another needs work, or an interlude
  // is due; and how many elements of an array count as one.
  static constexpr size_t kSharingPeriod = 128;
  static constexpr size_t kElementsLikeAnObject = 8;
  // Below this size, a call to memcpy costs more than it saves.
  static constexpr size_t kSmall = 128;
  // How far to-space is prefetched.
  static constexpr size_t kWriteAhead = 1 * kKiB;

  // Live bytes not yet added to their region, whose counter other workers may be using.
  struct Tally {
    uint32_t block = 0;  // Its address, less the low bits.
    uint32_t bytes = 0;
  };

  static bool Moves(Treatment treatment) {
    return Policy::kMoves && (treatment.kind == Kind::kCopy || treatment.kind == Kind::kCopyOrMark);
  }

  // Returns the top of the stack, with room above it for `count` items.
  [[gnu::always_inline]] TraceItem* MakeRoom(size_t count) {
    if (top_ + count > limit_) [[unlikely]] {
      Grow(count);
    }
    return top_;
  }

  [[gnu::noinline]] void Grow(size_t count) {
    if (stack_.size() >= kDeepest) GiveAway((top_ - stack_.data()) / 2);
    const size_t size = top_ - stack_.data();
    if (size + count > stack_.size()) stack_.resize(2 * (size + count));
    top_ = stack_.data() + size;
    limit_ = stack_.data() + stack_.size();
  }

  void Push(TraceItem item) {
    *MakeRoom(1) = item;
    ++top_;
  }

  [[gnu::always_inline]] bool Mark(Ref object) {
    // A pinned object shares its word of marks with others, which mutators may be allocating.
    const bool alone = unshared_.Contains(object.address());
    return alone ? marks_.Mark<false>(object) : marks_.Mark<true>(object);
  }

  // For an object that will not move. It is not touched, as it is seldom in the cache yet. An item
  // may be pushed at `top`, which callers keep in a register.
  [[gnu::always_inline]] void Shade(TraceItem*& top, Ref object) {
    if (policy_.Treat(object).kind != Kind::kLeave && Mark(object)) *top++ = {object};
    policy_.Follow(object);
  }

  [[gnu::noinline]] void Shade(Ref object) {
    Check(!Moves(policy_.Treat(object)), "an object that may move must be visited through a slot");
    TraceItem* top = MakeRoom(1);
    Shade(top, object);
    top_ = top;
  }

  // For a slot of an object that is being scanned, which is read at `source`.
  [[gnu::always_inline]] void Reach(TraceItem*& top, Ref holder, Slot slot, Slot source) {
    if constexpr (Policy::kMoves) {
      if (const Ref object = source.Load()) *top++ = {object, slot.address()};
    } else if (const Ref object = policy_.Load(holder, slot)) {
      Shade(top, object);
    }
  }

  // It takes several items at a time, since each is one long chain of loads, and the processor can
  // overlap those. If it is interrupted, it gives what is left to the pool.
  void EmptyStack(const Interlude& interlude) {
    // Apart, since loading an item whole would have to wait for its two stores.
    std::array<Ref, kPrefetchDistance> objects;
    std::array<Address, kPrefetchDistance> tasks;
    size_t head = 0;
    size_t tail = 0;
    for (size_t work = 0; head != tail || has_work();) {
      TraceItem* top = top_;
      for (; tail - head < kPrefetchDistance && top != stack_.data(); ++tail) {
        // Few objects are aligned with a cache line, so even a small one may end in the next.
        __builtin_prefetch(At<void>((--top)->object.address()));
        __builtin_prefetch(At<void>(top->object.address() + kCacheLine / 2));
        objects[tail % kPrefetchDistance] = top->object;
        tasks[tail % kPrefetchDistance] = top->task;
      }
      top_ = top;
      for (const size_t end = std::min(tail, head + kAtATime); head != end; ++head)
        work += Do({objects[head % kPrefetchDistance], tasks[head % kPrefetchDistance]});
      if (work < kSharingPeriod) continue;
      work = 0;
      host().Step();
      // The bottom of the stack is nearest the roots, and so leads to the most work.
      if (shared_ && !state_.pool.has_work()) GiveAway((top_ - stack_.data()) / 2);
      if (!interlude.due()) continue;
      state_.pool.Interrupt();
      for (; head != tail; ++head)
        Push({objects[head % kPrefetchDistance], tasks[head % kPrefetchDistance]});
      GiveAway(top_ - stack_.data());
    }
  }

  void GiveAway(ptrdiff_t count) {
    if (count == 0) return;
    state_.pool.Give({stack_.begin(), stack_.begin() + count});
    top_ = std::copy(stack_.data() + count, top_, stack_.data());
  }

  // Returns how much work it was, in objects.
  [[gnu::always_inline]] size_t Do(TraceItem item) {
    const Ref object = item.object;
    if (item.is_rest_of_array()) return ScanElements(object, item.first_element());
    if (Policy::kMoves && item.task > TraceItem::kRescan) return Treat(Slot(item.task), object);
    if (item.task == TraceItem::kScan) Count(object, object.size());
    return Scan(object, object.shape(), object);
  }

  // If `object` is a fresh copy, its `original` is quicker to read than what has just been stored.
  [[gnu::always_inline]] size_t Scan(Ref object, const Shape& shape, Ref original) {
    policy_.Keep(object);
    if (shape.keeper != 0) [[unlikely]] {
      Shade(Ref(shape.keeper));
    }
    if (shape.reference_elements) return ScanElements(object, 0);
    if (shape.referent_offset != 0) [[unlikely]] {
      return ScanReferenceObject(object);
    }
    TraceItem* top = MakeRoom(shape.reference_offsets.size());
    for (const uint32_t offset : shape.reference_offsets)
      Reach(top, object, object.SlotAt(offset), original.SlotAt(offset));
    top_ = top;
    return 1;
  }

  [[gnu::noinline]] size_t ScanReferenceObject(Ref object) {
    TraceItem* top = MakeRoom(object.shape().reference_offsets.size() + 1);
    const auto follow = [&](Slot slot) { Reach(top, object, slot, slot); };
    if constexpr (Policy::kFollowsReferents) {
      ForEachSlot(object, follow);
    } else if (state_.weak.Scan(object, follow) && !Policy::kMoves) {
      policy_.Load(object, object.SlotAt(object.shape().referent_offset));
    }
    top_ = top;
    return 1;
  }

  [[gnu::noinline]] size_t ScanElements(Ref array, size_t first) {
    const size_t end = std::min<size_t>(array.length(), first + kArrayChunk);
    if (end < array.length()) Push({array, TraceItem::ScanFrom(end)});
    const Slots elements = array.elements();
    TraceItem* top = MakeRoom(end - first);
    for (size_t i = first; i < end; ++i) Reach(top, array, elements[i], elements[i]);
    top_ = top;
    return 1 + (end - first) / kElementsLikeAnObject;
  }

  // Treats the object in a slot, and updates that. Whichever worker marks or copies the object also
  // scans it.
  [[gnu::always_inline]] size_t Treat(Slot slot, Ref object) {
    const Treatment treatment = policy_.Treat(object);
    if (!Moves(treatment)) {
      const bool mine = treatment.kind == Kind::kMark && Mark(object);
      policy_.Follow(object);
      if (!mine) return 1;
      Count(object, object.size());
      return Scan(object, object.shape(), object);
    }
    if (treatment.to != to_space_) [[unlikely]] {
      UseSpace(*treatment.to);
    }
    const uint64_t header = object.header();
    const Ref mine = Ref::IsForwarding(header) ? Ref()
                     : treatment.kind == Kind::kCopy
                         ? Copy(object, header)
                         : CopyOrMark(object, header, treatment.ceiling);
    const Ref now = mine ? mine : object.forwarded() ? object.forwardee() : object;
    if (now != object) slot.Store(now);
    policy_.Follow(now);
    return mine ? Scan(mine, *At<const Shape>(static_cast<uint32_t>(header)), object) : 1;
  }

  [[gnu::noinline]] void UseSpace(BufferedSpace& space) {
    to_space_ = &space;
    to_ = &buffers_.try_emplace(&space, space).first->second;
  }

  // Workers may race to copy an object, and the first to forward it wins. The others get null.
  [[gnu::always_inline]] Ref Copy(Ref object, uint64_t header) {
    const size_t size = object.SizeGiven(header);
    const Ref copy(to_->Allocate(size));
    if (!shared_) {
      object.ForwardTo(copy);
    } else if (!object.TryForwardTo(copy, header)) {
      to_->Unallocate(size);
      return {};
    }
    Fill(copy, object, header, size);
    bytes_copied_ += size;
    if (Policy::kMarksCopies && Mark(copy)) Count(copy, size);
    return copy;
  }

  [[gnu::always_inline]] Ref CopyOrMark(Ref object, uint64_t header, size_t ceiling) {
    if (marks_.IsMarked(object)) return {};
    // Neighbours share a stripe, which so stays in one worker's cache.
    std::unique_lock guard(state_.stripes[object.address() / kPageSize], std::defer_lock);
    if (shared_) guard.lock();
    if (object.forwarded() || marks_.IsMarked(object)) return {};
    const size_t size = object.SizeGiven(header);
    const Ref copy(to_->TryAllocate(size, ceiling));
    if (copy) {
      Fill(copy, object, header, size);
      object.ForwardTo(copy);
      bytes_copied_ += size;
    }
    const Ref kept = copy ? copy : object;
    if ((!copy || Policy::kMarksCopies) && Mark(kept)) Count(kept, size);
    return kept;
  }

  [[gnu::always_inline]] static void Fill(Ref copy, Ref object, uint64_t header, size_t size) {
    __builtin_prefetch(At<void>(copy.address() + kWriteAhead));
    *At<uint64_t>(copy.address()) = header;
    const Address to = copy.address() + kWordSize;
    const Address from = object.address() + kWordSize;
    if (size < kSmall) return CopyWords(to, from, size - kWordSize);
    std::memcpy(At<void>(to), At<void>(from), size - kWordSize);
  }

  [[gnu::always_inline]] void Count(Ref object, size_t size) {
    const auto block = static_cast<uint32_t>(object.address() >> kRegionShift);
    Tally& tally = tallies_[block % tallies_.size()];
    if (tally.block != block) [[unlikely]] {
      Flush(std::exchange(tally, {block}));
    }
    tally.bytes += static_cast<uint32_t>(size);
  }

  void Flush(Tally tally) const {
    const Address address = Address{tally.block} << kRegionShift;
    if (!counts_ || !arena_.InRegions(address)) return;
    // Relaxed: the counts are read only after Drain() has joined the workers.
    std::atomic<uint32_t>& live = arena_.RegionOf(address).live_bytes;
    if (shared_) {
      live.fetch_add(tally.bytes, std::memory_order_relaxed);
    } else {
      live.store(live.load(std::memory_order_relaxed) + tally.bytes, std::memory_order_relaxed);
    }
  }

  TraceState& state_;
  Arena& arena_;
  MarkBitmap& marks_;
  const bool shared_;     // Alone, it needs no atomic instructions.
  const Range unshared_;  // Where it marks alone.
  const bool counts_;     // Region::live_bytes goes with the arena's marks.
  std::vector<TraceItem> stack_ = std::vector<TraceItem>(kSharingPeriod);
  TraceItem* top_ = stack_.data();
  TraceItem* limit_ = top_ + stack_.size();
  size_t bytes_copied_ = 0;
  Policy policy_;
  std::map<BufferedSpace*, CopyBuffer> buffers_;
  BufferedSpace* to_space_ = nullptr;  // The last that was copied into, and its buffer.
  CopyBuffer* to_ = nullptr;
  std::array<Tally, 1024> tallies_{};
};

}  // namespace kelpie::gc

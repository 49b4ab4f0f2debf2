// Locks, wait sets and identity hashes. All live in the status word of an object's header, so they
// move with it and no collector needs to know of them.
//
//    31                     10 9  8 7          0
//   |            0            | 00 |     0      |  nothing yet
//   |  identity hash: the top | 01 | the rest   |
//   |       owner's id        | 10 | re-entries |  locked, and nothing else
//   |   index of a Monitor    | 11 | re-entries |  anything more
//
// Compiled code goes between the first and third states itself. Only the owner changes the count of
// re-entries, so that needs no atomic instruction; another thread that makes a Monitor leaves it
// be. A Monitor is given up as soon as nobody holds it or waits for it, so it never outlives its
// object.
#pragma once

#include <array>
#include <atomic>
#include <list>
#include <mutex>
#include <vector>

#include "gc/base/sync.h"
#include "gc/heap/plan.h"
#include "vm/objects/objects.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

class Monitors {
 public:
  void Lock(Thread& t, Handle object);
  bool Holds(Thread& t, Ref object) { return OwnerOf(t, object) == t.id(); }
  // A Thread::id(), or zero. The second takes a status word, and is only for a pause.
  uint32_t OwnerOf(Thread& t, Ref object);
  uint32_t OwnerIn(uint32_t status) const;

  // These throw IllegalMonitorStateException unless the thread holds the lock.
  void Unlock(Thread& t, Ref object);
  void Notify(Thread& t, Ref object, bool all);

  // Returns false if it was interrupted. Leaves the interrupt pending.
  bool Wait(Thread& t, Handle object, gc::Nanos deadline);

  int32_t IdentityHash(Thread& t, Ref object);
  // The same, but zero if that would take a Monitor.
  static int32_t TryIdentityHash(Thread& t, Ref object);

 private:
  enum Tag : uint8_t { kEmpty, kHashed, kThin, kInflated };
  static constexpr unsigned kTagShift = 8;
  static constexpr uint32_t kReentries = (1 << kTagShift) - 1;
  static constexpr unsigned kOwnerShift = Thread::kOwnerShift;
  static_assert(kThin << kTagShift == Thread::kThinLock);
  static constexpr size_t kChunkSize = 1024;

  struct Monitor {
    gc::SpinLock lock;
    uint32_t index = 0;
    uint32_t owner = 0;
    uint32_t entries = 0;  // But for those that are still in the status.
    uint32_t hash = 0;
    uint32_t users = 0;  // Threads that are waiting, to enter or to be notified.
    std::list<Thread*> entering;
    std::list<Thread*> waiting;
  };

  // A locked Monitor that belongs to the object.
  struct Held {
    Monitor* operator->() const { return monitor; }

    Monitor* monitor;
    std::unique_lock<gc::SpinLock> guard;
  };

  static Tag TagOf(uint32_t status) { return static_cast<Tag>(status >> kTagShift & 3); }
  static uint32_t Hashed(uint32_t hash) {
    return hash >> kTagShift << kOwnerShift | kHashed << kTagShift | (hash & kReentries);
  }
  static uint32_t HashIn(uint32_t status) {
    return status >> kOwnerShift << kTagShift | (status & kReentries);
  }
  static uint32_t Inflated(const Monitor& monitor) {
    return monitor.index << kOwnerShift | kInflated << kTagShift;
  }
  static bool IsThinLockOf(const Thread& t, uint32_t status) {
    return TagOf(status) == kThin && status >> kOwnerShift == t.id();
  }
  static std::atomic_ref<uint32_t> StatusWord(Ref object) {
    return std::atomic_ref(*gc::At<uint32_t>(object.address() + ObjectLayout::kStatusOffset));
  }
  static uint32_t StatusOf(Thread& t, Ref object) {
    if (!t.mutator().plan->barriers().primitive_read) return StatusWord(object).load();
    return LoadBits(t, object, ObjectLayout::kStatusOffset, Kind::kInt, /*is_volatile=*/true);
  }
  static bool SwapStatus(Thread& t, Ref object, uint32_t from, uint32_t to) {
    if (!t.mutator().plan->barriers().primitive_write)
      return StatusWord(object).compare_exchange_strong(from, to);
    return CompareExchangeBits(t, object, ObjectLayout::kStatusOffset, Kind::kInt, from, to) ==
           from;
  }

  bool TryThinLock(Thread& t, Ref object);
  Held Inflate(Thread& t, Ref object);
  Held InflateOwned(Thread& t, Ref object);
  void Acquire(Thread& t, Held& held, uint32_t entries);
  void Release(Thread& t, Ref object, Held& held);
  void DeflateIfIdle(Thread& t, Ref object, Held& held);
  Monitor& MonitorAt(uint32_t index) const {
    return chunks_[index / kChunkSize].load()[index % kChunkSize];
  }
  Monitor& Allocate();
  void Free(Monitor& monitor);

  gc::SpinLock lock_;
  std::vector<Monitor*> free_;
  size_t chunk_count_ = 0;
  std::array<std::atomic<Monitor*>, (size_t{1} << (32 - kOwnerShift)) / kChunkSize> chunks_{};
};

}  // namespace kelpie::vm

// Locks, wait sets and identity hashes. All live in the status word of an object's header, so they
// move with it and no collector needs to know of them.
//
//    31                        10 9          2 1 0
//   |                     0                   | 00 |  nothing yet
//   |               identity hash             | 01 |
//   |     owner's id             | re-entries | 10 |  locked, and nothing else
//   |             index of a Monitor          | 11 |  anything more
//
// Compiled code goes between the first and third states itself. A Monitor is given up as soon as
// nobody holds it or waits for it, so it never outlives its object.
#pragma once

#include <array>
#include <atomic>
#include <list>
#include <mutex>
#include <vector>

#include "gc/base/sync.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

class Monitors {
 public:
  // Adds kStep re-entries to a lock that the thread holds with no Monitor: see jit::Target.
  template <int kStep>
  static uint64_t Reenter(gc::Mutator& mutator, const gc::Access& /*unused*/) {
    Thread& t = ThreadOn(mutator);
    if (t.atomic_block() != nullptr) return 0;  // The runtime steps outside that.
    const Ref object(t.context().arguments[0]);
    const uint32_t status = StatusOf(t, object);
    const uint32_t next = status + kStep * (1 << kTagBits);
    if (!IsThinLockOf(t, status) || !IsThinLockOf(t, next)) return 0;
    return SwapStatus(t, object, status, next) ? 1 : 0;
  }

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
  static constexpr unsigned kTagBits = 2;
  static constexpr unsigned kOwnerShift = Thread::kOwnerShift;
  static_assert(kThin == Thread::kThinLock);
  static constexpr size_t kChunkSize = 1024;

  struct Monitor {
    gc::SpinLock lock;
    uint32_t index = 0;
    uint32_t owner = 0;
    uint32_t entries = 0;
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

  static Tag TagOf(uint32_t status) { return static_cast<Tag>(status & ((1 << kTagBits) - 1)); }
  static bool IsThinLockOf(const Thread& t, uint32_t status) {
    return TagOf(status) == kThin && status >> kOwnerShift == t.id();
  }
  static uint32_t StatusOf(Thread& t, Ref object);
  static bool SwapStatus(Thread& t, Ref object, uint32_t from, uint32_t to);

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
  std::array<std::atomic<Monitor*>, 16 * gc::kKiB> chunks_{};
};

}  // namespace kelpie::vm

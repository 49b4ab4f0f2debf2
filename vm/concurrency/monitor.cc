#include "vm/concurrency/monitor.h"

#include "vm/concurrency/java_threads.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

// Most locks are held for less time than parking takes.
constexpr unsigned kSpins = 60;

uint32_t NextHash(Thread& t) {
  uint32_t& x = t.hash_state;
  do {
    x ^= x << 13;
    x ^= x >> 17;
    x ^= x << 5;
  } while (x >> 2 == 0);
  return x >> 2;
}

// For thread dumps: says which monitor the thread needs, for a scope.
class Awaiting : gc::NonCopyable {
 public:
  Awaiting(Thread& t, Ref object) : t_(t) { Set(object); }
  // NOLINTNEXTLINE(bugprone-exception-escape): only a missing field throws, and it has been found.
  ~Awaiting() { Set(Ref()); }

 private:
  void Set(Ref object) {
    if (t_.java_thread) thread_awaited.Set(t_, Handle(&t_.java_thread), object);
  }

  Thread& t_;
};

}  // namespace

Monitors::Monitor& Monitors::Allocate() {
  const std::scoped_lock guard(lock_);
  if (free_.empty()) {
    if (chunk_count_ == chunks_.size()) Raise(kOutOfMemory, "Too many locks are in use");
    auto* chunk = new Monitor[kChunkSize];
    for (size_t i = 0; i < kChunkSize; ++i)
      free_.emplace_back(&chunk[i])->index = chunk_count_ * kChunkSize + i;
    chunks_[chunk_count_++].store(chunk);
  }
  Monitor& monitor = *free_.back();
  free_.pop_back();
  return monitor;
}

void Monitors::Free(Monitor& monitor) {
  const std::scoped_lock guard(lock_);
  free_.push_back(&monitor);
}

Monitors::Held Monitors::Inflate(Thread& t, Ref object) {
  for (;;) {
    const uint32_t status = StatusOf(t, object);
    const Tag tag = TagOf(status);
    Monitor& monitor = tag == kInflated ? MonitorAt(status >> kOwnerShift) : Allocate();
    Held held = {&monitor, std::unique_lock(monitor.lock)};
    if (tag == kInflated) {
      // Deflating takes the Monitor's lock, so if the status is still the same, it stays so.
      if (StatusOf(t, object) == status) return held;
      continue;
    }
    monitor.hash = tag == kHashed ? HashIn(status) : 0;
    monitor.owner = tag == kThin ? status >> kOwnerShift : 0;
    monitor.entries = tag == kThin ? 1 : 0;
    const uint32_t reentries = tag == kThin ? status & kReentries : 0;
    if (SwapStatus(t, object, status, Inflated(monitor) | reentries)) return held;
    Free(monitor);
  }
}

Monitors::Held Monitors::InflateOwned(Thread& t, Ref object) {
  Held held = Inflate(t, object);
  if (held->owner == t.id()) {
    const uint32_t status = StatusOf(t, object);
    held->entries += status & kReentries;
    if ((status & kReentries) != 0) SwapStatus(t, object, status, Inflated(*held.monitor));
    return held;
  }
  DeflateIfIdle(t, object, held);
  Raise("java/lang/IllegalMonitorStateException", "current thread is not owner");
}

void Monitors::DeflateIfIdle(Thread& t, Ref object, Held& held) {
  if (held->owner != 0 || held->users != 0) return;
  SwapStatus(t, object, Inflated(*held.monitor), held->hash != 0 ? Hashed(held->hash) : 0);
  Free(*held.monitor);
}

bool Monitors::TryThinLock(Thread& t, Ref object) {
  for (unsigned round = 0; round < kSpins; ++round) {
    const uint32_t status = StatusOf(t, object);
    if (status == 0 && SwapStatus(t, object, 0, t.lock_word())) return true;
    if (status != 0 && TagOf(status) != kThin) return false;
    if (IsThinLockOf(t, status))
      return (status & kReentries) != kReentries && SwapStatus(t, object, status, status + 1);
    gc::host().Relax(round);
  }
  return false;
}

void Monitors::Lock(Thread& t, Handle object) {
  if (TryThinLock(t, *object)) return;
  Held held = Inflate(t, *object);
  if (held->owner == t.id()) {
    ++held->entries;
    return;
  }
  ++held->users;
  if (held->owner == 0) return Acquire(t, held, 1);
  const Awaiting awaiting(t, *object);
  Acquire(t, held, 1);
}

// A thread that is woken competes with any newcomer, which keeps a busy lock from convoying.
void Monitors::Acquire(Thread& t, Held& held, uint32_t entries) {
  for (bool again = false; held->owner != 0; again = true) {
    again ? held->entering.push_front(&t) : held->entering.push_back(&t);
    held.guard.unlock();
    {
      const ThreadStatus blocked(t, ThreadStatus::kBlocked);
      t.Park();
    }
    held.guard.lock();
    if (!std::exchange(t.signalled, false)) std::erase(held->entering, &t);
  }
  --held->users;
  held->owner = t.id();
  held->entries = entries;
}

void Monitors::Release(Thread& t, Ref object, Held& held) {
  held->owner = 0;
  if (!held->entering.empty()) {
    Thread& next = *held->entering.front();
    held->entering.pop_front();
    next.signalled = true;
    next.Unpark();
  }
  DeflateIfIdle(t, object, held);
}

void Monitors::Unlock(Thread& t, Ref object) {
  const uint32_t status = StatusOf(t, object);
  const uint32_t next = status == t.lock_word() ? 0 : status - 1;
  if (IsThinLockOf(t, status) && SwapStatus(t, object, status, next)) return;
  Held held = InflateOwned(t, object);
  if (--held->entries == 0) Release(t, object, held);
}

uint32_t Monitors::OwnerOf(Thread& t, Ref object) {
  if (const uint32_t status = StatusOf(t, object); TagOf(status) != kInflated)
    return OwnerIn(status);
  Held held = Inflate(t, object);
  DeflateIfIdle(t, object, held);
  return held->owner;
}

uint32_t Monitors::OwnerIn(uint32_t status) const {
  if (TagOf(status) == kInflated) return MonitorAt(status >> kOwnerShift).owner;
  return TagOf(status) == kThin ? status >> kOwnerShift : 0;
}

bool Monitors::Wait(Thread& t, Handle object, gc::Nanos deadline) {
  Held held = InflateOwned(t, *object);
  const uint32_t entries = held->entries;
  ++held->users;
  held->waiting.push_back(&t);
  const Awaiting awaiting(t, *object);
  Release(t, *object, held);
  while (!t.signalled && !IsInterrupted(t) && gc::host().Now() < deadline) {
    held.guard.unlock();
    t.vm().scheduler.Park(t, deadline);
    held.guard.lock();
  }
  // Being notified moves a thread to the other queue, and it is signalled from there.
  bool notified = std::exchange(t.signalled, false);
  if (!notified)
    notified = std::erase(held->entering, &t) != 0 || std::erase(held->waiting, &t) == 0;
  Acquire(t, held, entries);
  return notified || !IsInterrupted(t);
}

void Monitors::Notify(Thread& t, Ref object, bool all) {
  if (IsThinLockOf(t, StatusOf(t, object))) return;
  const Held held = InflateOwned(t, object);
  if (held->waiting.empty()) return;
  all ? held->entering.splice(held->entering.end(), held->waiting)
      : held->entering.splice(held->entering.end(), held->waiting, held->waiting.begin());
}

int32_t Monitors::TryIdentityHash(Thread& t, Ref object) {
  const uint32_t status = StatusOf(t, object);
  if (status != 0) return TagOf(status) == kHashed ? static_cast<int32_t>(HashIn(status)) : 0;
  const uint32_t hash = NextHash(t);
  return SwapStatus(t, object, 0, Hashed(hash)) ? static_cast<int32_t>(hash) : 0;
}

int32_t Monitors::IdentityHash(Thread& t, Ref object) {
  if (const int32_t hash = TryIdentityHash(t, object)) return hash;
  Held held = Inflate(t, object);
  if (held->hash == 0) held->hash = NextHash(t);
  DeflateIfIdle(t, object, held);
  return static_cast<int32_t>(held->hash);
}

}  // namespace kelpie::vm

#include "gc/heap/allocator.h"

#include <algorithm>
#include <cstring>

#include "gc/base/log.h"
#include "gc/heap/verifier.h"

namespace kelpie::gc {
namespace {

// Other threads may take what a collection frees, so one failure proves little.
constexpr int kOrdinaryTries = 3;

Ref Initialise(Address address, const Shape& shape, uint32_t length) {
  *At<uint64_t>(address) = AddressOf(&shape);
  if (shape.is_array()) *At<uint32_t>(address + shape.length_offset()) = length;
  return Ref(address);
}

}  // namespace

Allocator::Allocator(Services& heap, Gate& gate, Driver& driver)
    : heap_(heap), gate_(gate), driver_(driver), next_stress_(heap.options().stress_bytes) {}

Ref Allocator::Allocate(Thread& thread, const Shape& shape, uint32_t length, Placement placement) {
  const size_t bytes = shape.SizeFor(length);
  if (bytes > heap_.arena().max_bytes()) return {};
  Address address = 0;
  if (placement == Placement::kImmortal) {
    Obtain(thread, bytes, [&](size_t ceiling) {
      address = heap_.immortal_space().Allocate(bytes, ceiling);
      return address != 0;
    });
    if (address != 0) CountAllocated(heap_.stats(), thread.mutator(), bytes);
  } else if (bytes > kMaxSmallObject) {
    return AllocateLarge(thread, shape, length);
  } else {
    address = AllocateSmall(thread, *heap_.plan().SpaceFor(placement), bytes);
  }
  return address != 0 ? Initialise(address, shape, length) : Ref();
}

Address Allocator::AllocateSmall(Thread& thread, BufferedSpace& space, size_t bytes) {
  // Looked up afresh each time, as a thread that has waited may be on another mutator.
  const auto buffer = [&]() -> AllocationBuffer& {
    return thread.mutator().buffers[space.index()];
  };

  const auto extend = [&](size_t ceiling) {
    AllocationBuffer& mine = buffer();
    if (mine.cursor + bytes > mine.end) {
      const Range fresh = space.TakeBuffer(bytes, ceiling);
      if (fresh.empty()) return false;
      if (const Verifier* verifier = heap_.verifier()) verifier->CheckBuffer(space, bytes, fresh);
      RetireBuffer(heap_.stats(), thread.mutator(), space);
      heap_.plan().NoteNewMemory(thread.mutator(), space, fresh);
      mine = {.cursor = fresh.begin, .limit = fresh.begin, .end = fresh.end};
    }
    const size_t stress = AlignUp(heap_.options().stress_bytes, kWordSize);
    const size_t step = stress != 0 ? std::min(stress, kZeroingStep) : kZeroingStep;
    const Address limit = std::min(mine.end, std::max(mine.cursor + bytes, mine.limit + step));
    // Counted first, or the atomic addition would wait for all the zeros to be written.
    CountAllocated(heap_.stats(), thread.mutator(), limit - mine.limit);
    std::memset(At<void>(mine.limit), 0, std::min(limit + kWordSize, mine.end) - mine.limit);
    mine.limit = limit;
    return true;
  };
  if (const Address next = buffer().cursor + bytes; next > buffer().limit) {
    // Zeroing more of the same buffer changes nothing that would start a collection.
    if (next <= buffer().end && heap_.options().stress_bytes == 0 && driver_.idle()) {
      extend(0);
    } else if (!Obtain(thread, kZeroingStep, std::ref(extend))) {
      return 0;
    }
  }
  return std::exchange(buffer().cursor, buffer().cursor + bytes);
}

Ref Allocator::AllocateLarge(Thread& thread, const Shape& shape, uint32_t length) {
  const size_t bytes = shape.SizeFor(length);
  Arena::Pages pages;
  const bool found = Obtain(thread, bytes, [&](size_t ceiling) {
    const Suspension suspended(gate_, thread);
    pages = heap_.arena().TakeRun(bytes, ceiling);
    return !pages.range.empty();
  });
  if (!found) return {};
  CountAllocated(heap_.stats(), thread.mutator(), bytes);
  if (!pages.zeroed) {
    // This can take milliseconds, and no collector knows of the pages yet.
    const Suspension suspended(gate_, thread);
    std::memset(At<void>(pages.range.begin), 0, bytes);
  }
  const Ref object = Initialise(pages.range.begin, shape, length);
  heap_.large_space().Adopt(pages.range);
  heap_.plan().NoteNewMemory(thread.mutator(), heap_.large_space(), pages.range);
  return object;
}

Ref Allocator::AllocatePinned(Thread& thread, const Shape& shape, uint32_t length) {
  const size_t bytes = shape.SizeFor(length);
  if (bytes > kMaxSmallObject) return AllocateLarge(thread, shape, length);
  Range memory;
  const bool found = Obtain(thread, bytes, [&](size_t ceiling) {
    memory = heap_.large_space().pinned().Take(bytes, ceiling);
    return !memory.empty();
  });
  if (!found) return {};
  CountAllocated(heap_.stats(), thread.mutator(), bytes);
  std::memset(At<void>(memory.begin), 0, bytes);
  const Ref object = Initialise(memory.begin, shape, length);
  heap_.large_space().Adopt(memory);
  return object;
}

size_t Allocator::CeilingBelow(size_t heap_size) const {
  return heap_size - std::min(heap_size, heap_.plan().Reserve());
}

bool Allocator::Obtain(Thread& thread, size_t bytes, const Attempt& attempt) {
  const Arena& arena = heap_.arena();
  // From what is in use, as the plan's reserve may have grown since that was let in.
  if (thread.overdraws) {
    return attempt(std::clamp(arena.used(), CeilingBelow(arena.max_bytes()), arena.max_bytes()) +
                   kOverdraft);
  }
  if (Timeline* timeline = heap_.timeline()) timeline->Sample(/*always=*/false);
  if (heap_.options().stress_bytes != 0) ApplyStress(thread);
  if (!driver_.idle()) {
    KeepPace(thread, bytes);
  } else if (heap_.plan().ShouldStartCollection()) {
    driver_.RequestOrJoin(Cause::kPlan);
  }
  // Under a concurrent plan the heap grows rather than make a thread wait.
  const size_t size = heap_.plan_info().concurrent ? arena.max_bytes() : arena.limit();
  if (!last_resort_.load() && attempt(CeilingBelow(size))) return true;

  const Nanos start = host().Now();
  const bool obtained = ObtainByCollecting(thread, attempt);
  RecordHold(thread, start);
  return obtained;
}

bool Allocator::ObtainByCollecting(Thread& thread, const Attempt& attempt) {
  const auto retry = [&] { return attempt(CeilingBelow(heap_.arena().max_bytes())); };
  const bool frees_as_it_goes = heap_.plan_info().concurrent;

  for (int tries = 1;; ++tries) {
    const uint64_t awaited = tries > 1 && driver_.last_was_partial()
                                 ? driver_.Request(Cause::kHeapFull, /*whole=*/true)
                                 : driver_.RequestOrJoin(Cause::kHeapFull);
    bool obtained = false;
    heap_.progress().Await(thread, [&] {
      const bool ended = driver_.completed() >= awaited;
      if (last_resort_.load()) return false;
      obtained = (ended || frees_as_it_goes) && retry();
      return obtained || ended;
    });
    if (obtained) return true;
    if (tries >= kOrdinaryTries && !last_resort_.exchange(true)) break;
  }

  // A plan that copies only into what is free can move little when the heap is full. But what one
  // collection frees is room for the next, so they go on until one frees nothing. The first may do
  // no more than learn what is dead without the soft references.
  bool obtained = false;
  for (size_t least_used = Arena::kNoCeiling;;) {
    const uint64_t awaited = driver_.Request(Cause::kLastResort);
    heap_.progress().Await(thread, [&] { return driver_.completed() >= awaited; });
    obtained = retry();
    if (obtained || heap_.arena().used() + kRegionSize > least_used) break;
    least_used = heap_.arena().used();
  }
  last_resort_.store(false);
  heap_.progress().WakeWaiters();
  return obtained;
}

// The thread keeps its mutator while it waits, so that the processor goes to the collector, and not
// to another thread that would allocate.
void Allocator::KeepPace(Thread& thread, size_t bytes) {
  const double rate = heap_.plan().AllowedRate();
  // One large object is not a rate.
  if (rate == Throttle::kUnlimited || rate > driver_.pacer().AllocationRate()) return;
  const Nanos start = host().Now();
  const Nanos step = throttle_.Charge(bytes, rate, start);
  if (step == 0) return;
  {
    const Suspension suspended(gate_, thread);
    host().LendProcessor(start + step);
  }
  const Nanos length = gate_.RecordPause(thread, "pacing", start);
  heap_.meter().NoteStall(length);
  gc_log.Debug("allocation waited {} us, to keep to {:.0f} MB/s", length / kMicrosecond,
               rate * kSecond / kMiB);
}

void Allocator::ApplyStress(Thread& thread) {
  const auto await = [&](const std::function<bool()>& done) {
    if (done()) return;
    const Nanos start = host().Now();
    heap_.progress().Await(thread, done);
    RecordHold(thread, start);
  };
  const size_t period = heap_.options().stress_bytes;
  const uint64_t allocated = heap_.stats().bytes_allocated.load();
  uint64_t due = next_stress_.load();

  // Left alone, the program would allocate its share while a concurrent collection was still
  // marking, and sleep through the rest. So it is kept in step, and runs beside every phase.
  const bool concurrent = heap_.plan_info().concurrent;
  if (concurrent) {
    const double share = 1 - (static_cast<double>(due) - static_cast<double>(allocated)) /
                                 static_cast<double>(period);
    const uint64_t current = driver_.promised();
    await([&] {
      return driver_.completed() >= current ||
             (share < 1 && heap_.progress().share_done() >= share);
    });
  } else {
    // Or other threads would allocate several periods' worth while the collector was waking.
    await([&, current = driver_.promised()] { return driver_.completed() >= current; });
  }
  if (allocated < due || !next_stress_.compare_exchange_strong(due, allocated + period)) return;
  const uint64_t number = driver_.Request(Cause::kStress);
  if (!concurrent) await([&] { return driver_.completed() >= number; });
}

void Allocator::RecordHold(Thread& thread, Nanos since) {
  const bool is_stall = heap_.plan_info().concurrent;
  const Nanos length =
      gate_.RecordPause(thread, is_stall ? "allocation stall" : "collection", since);
  if (!is_stall) return;
  heap_.meter().NoteStall(length);
  gc_log.Info("allocation stalled for {:.3f} ms", static_cast<double>(length) / kMillisecond);
}

}  // namespace kelpie::gc

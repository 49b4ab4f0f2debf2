#include "gc/heap/runtime_heap.h"

#include <algorithm>

#include "gc/base/log.h"

namespace kelpie::gc {
namespace {

// In a seeded run every poll is armed, and up to this many pass between two yieldpoints.
constexpr uint64_t kMaxSeededCountdown = 400;

// --log=gc=debug names a thread that takes longer than this to reach a yieldpoint.
constexpr Nanos kSlowToStop = 100 * kMicrosecond;

void LogIfSlowToStop(Thread& thread) {
  std::atomic<Nanos>& asked_at = thread.mutator().asked_at;
  if (asked_at.load() == 0) [[likely]] {
    return;
  }
  const Nanos delay = host().Now() - asked_at.exchange(0);
  if (delay < kSlowToStop) return;
  const std::string place = thread.Whereabouts();
  gc_log.Debug("thread \"{}\" was slow to stop: {} us{}{}", thread.name(), delay / kMicrosecond,
               place.empty() ? "" : ", in ", place);
}

}  // namespace

void RuntimeHeap::AddMutator(Mutator& mutator) {
  mutator.plan = plan_.get();
  handshake_.Add(mutator);
}

void RuntimeHeap::DisarmPoll(Mutator& mutator) {
  mutator.poll_limit.store(host().seeded() ? Mutator::kArmed : mutator.stack_limit);
}

void RuntimeHeap::CatchUp(Thread& thread) {
  std::ranges::copy(barrier_words_, thread.mutator().barrier_words.begin());
  thread.set_atomic_block(thread.atomic_block());
  DropAbandonedBuffers(thread.mutator());
}

void RuntimeHeap::DropAbandonedBuffers(Mutator& mutator) {
  for (size_t index = 0; index <= kMaxSpaces; ++index) {
    const uint64_t when = abandoned_at_[index].load();
    if (std::exchange(mutator.abandoned_at[index], when) == when) continue;
    if (index == kMaxSpaces) {
      mutator.slot_buffer = {};
    } else {
      const AllocationBuffer buffer = std::exchange(mutator.buffers[index], {});
      allocator_.Count(mutator, buffer.cursor - buffer.limit);
    }
  }
}

void RuntimeHeap::RetireBuffers(Mutator& mutator) {
  DropAbandonedBuffers(mutator);
  allocator_.RetireBuffers(mutator);
}

Nanos RuntimeHeap::RecordPause(Thread& thread, const char* what, Nanos start) {
  const Nanos length = host().Now() - start - host().TimeFrozenSince(start);
  if (thread.in_background) return length;
  meter_.NotePause(thread, start, length);
  if (timeline_) timeline_->Record(Timeline::Kind::kPause, timeline_->TrackOf(thread), what, start);
  return length;
}

void RuntimeHeap::Resume(Thread& thread, Mutator& mutator) {
  thread.mutator_ = &mutator;
  mutator.thread = &thread;
  mutator.stack_limit = thread.stack_limit;
  // First, so that a request made from here on is either seen below or arms the poll again.
  DisarmPoll(mutator);
  // A request that came just as it left was answered by its leaving.
  if (mutator.asked_at.load() != 0) mutator.asked_at.store(0);
  const bool entered = handshake_.TryEnter(mutator);
  const bool claimed = entered && Stacks::TryClaim(thread);
  if (claimed) {
    protocol_.StandAside(mutator);
    bool stale = false;
    handshake_.Pass(mutator, /*always=*/true, [&] {
      CatchUp(thread);
      stale = stacks_.IsStale(thread);
    });
    if (!stale) return;
  }
  const Nanos start = host().Now();
  mutator.paused.store(true);
  Admit(thread, entered, claimed);
  RecordPause(thread, entered ? "own stack" : "stopped", start);
  mutator.paused.store(false);
}

void RuntimeHeap::Admit(Thread& thread, bool entered, bool claimed) {
  if (!entered) handshake_.Enter(thread.mutator());
  if (!claimed) SpinUntil([&] { return Stacks::TryClaim(thread); });
  protocol_.StandAside(thread.mutator());
  handshake_.Pass(thread.mutator(), /*always=*/true, [&] {
    CatchUp(thread);
    stacks_.Refresh(thread);
  });
}

void RuntimeHeap::Suspend(Thread& thread) {
  RequireOutsideBarrier(thread);
  LogIfSlowToStop(thread);
  Stacks::Unclaim(thread);
  handshake_.Leave(thread.mutator());
}

bool RuntimeHeap::Yieldpoint(Thread& thread) {
  RequireOutsideBarrier(thread);
  Mutator& mutator = thread.mutator();
  if (protocol_.Covers(mutator)) {
    if (protocol_.Continue(mutator)) return true;
    // The mutator handshake, Algorithm 5: the attempt may have moved objects.
    const Nanos start = host().Now();
    if (protocol_.Withdraw(mutator) || stacks_.IsStale(thread)) {
      stacks_.Refresh(thread);
      RecordPause(thread, "end of an attempt", start);
    }
  }
  host().Step();
  mutator.countdown =
      host().seeded() ? static_cast<int32_t>(host().Random(kMaxSeededCountdown)) : 0;
  DisarmPoll(mutator);
  LogIfSlowToStop(thread);
  handshake_.Pass(mutator, /*always=*/false, [&] {
    CatchUp(thread);
    if (!stacks_.IsStale(thread)) return;
    const Nanos start = host().Now();
    stacks_.Refresh(thread);
    RecordPause(thread, "own stack", start);
  });
  handshake_.MakeUpForLateness(mutator);
  if (handshake_.IsStopping(mutator)) {
    const Nanos start = host().Now();
    mutator.paused.store(true);
    Suspend(thread);
    Admit(thread, /*entered=*/false, /*claimed=*/false);
    RecordPause(thread, "stopped", start);
    mutator.paused.store(false);
  }
  plan_->AtYieldpoint(thread);
  return protocol_.Join(mutator);
}

void RuntimeHeap::CrossWatermark(Thread& thread) {
  const Nanos start = host().Now();
  if (stacks_.CrossWatermark(thread)) RecordPause(thread, "watermark", start);
}

void RuntimeHeap::Collect(Thread& thread) {
  const Nanos start = host().Now();
  const uint64_t number = driver_.Request(Cause::kRequested);
  driver_.Await(thread, [&] { return driver_.completed() >= number; });
  // Under a concurrent plan the thread chose to wait, and the collector did not hold it.
  if (!plan_info_.concurrent) RecordPause(thread, "collection", start);
}

void RuntimeHeap::StartCollection(Thread& thread) {
  if (plan_info_.concurrent) {
    driver_.Request(Cause::kRequested);
  } else {
    Collect(thread);
  }
}

void RuntimeHeap::Seat(Thread& thread, Mutator& mutator) {
  thread.mutator_ = &mutator;
  mutator.thread = &thread;
  CatchUp(thread);
}

const Space* RuntimeHeap::SpaceOf(Ref object) const {
  const Address address = object.address();
  if (arena_.InRegions(address)) return arena_.RegionOf(address).owner.load();
  if (immortal_space_.Contains(address)) return &immortal_space_;
  return large_space_.Contains(address) ? &large_space_ : nullptr;
}

void RuntimeHeap::Freeze() {
  handshake_.Stop();
  for (Mutator* mutator : handshake_.mutators()) RetireBuffers(*mutator);
  if (timeline_) timeline_->Sample(/*always=*/true);
  meter_.Freeze();
}

void RuntimeHeap::ArmPolls() {
  for (Mutator* mutator : handshake_.mutators()) mutator->ArmPoll();
}

std::string RuntimeHeap::Describe() const {
  size_t rest = arena_.occupied();
  std::string text = fmt::format("Heap\n {} of {} in use, and at most {}; {} collections\n",
                                 FormatSize(rest), FormatSize(arena_.limit()),
                                 FormatSize(arena_.max_bytes()), stats_.collections.load());
  for (const BufferedSpace* space : buffered_spaces_) {
    text += fmt::format("  {:20} {}\n", space->name(), FormatSize(space->occupied_bytes()));
    rest -= std::min(rest, space->occupied_bytes());
  }
  text += fmt::format("  {:20} {}\n", "large and immortal", FormatSize(rest));
  const char* phase = driver_.phase();
  return phase != nullptr ? fmt::format("{} a collection is in phase '{}'\n", text, phase) : text;
}

void RuntimeHeap::TakeCensus(Thread& thread, const std::function<void(const Census&)>& inspect) {
  driver_.Inspect(thread, [&] {
    // The enqueuer is no thread of the runtime's, and holds nothing that the program can reach.
    std::vector<Thread*> threads = stacks_.threads();
    std::erase(threads, &driver_.enqueuer());
    Census census = {threads, arena_.mirror_bit(), {}, immortal_space_.count()};
    MarkBitmap seen(arena_.range());
    const auto reach = [&](Ref found) {
      const Ref object = census.Canonical(found);
      if (object && seen.Mark<false>(object)) census.objects.push_back(object);
    };
    const auto follow = [&](Slot slot) { reach(slot.Load()); };
    immortal_space_.ForEachObject(census.immortals, reach);
    for (Thread* other : census.threads) other->VisitRoots(follow);
    for (size_t next = 0; next < census.objects.size();) {
      const Ref object = census.objects[next++];
      reach(Ref(object.shape().keeper));
      ForEachSlot(object, follow);
    }
    inspect(census);
  });
}

}  // namespace kelpie::gc

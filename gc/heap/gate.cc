#include "gc/heap/gate.h"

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

Gate::Gate(Binding& binding, HeapOptions options)
    : Services(binding, std::move(options), [this](std::span<const Slot> roots, uint64_t since) {
        plan_->RefreshRoots(roots, since);
      }) {}

void Gate::AddMutator(Mutator& mutator) {
  mutator.plan = plan_;
  handshake_.Add(mutator);
}

void Gate::DisarmPoll(Mutator& mutator) {
  mutator.poll_limit.store(host().seeded() ? Mutator::kArmed : mutator.stack_limit);
}

void Gate::CatchUp(Thread& thread) {
  std::ranges::copy(barrier_words_, thread.mutator().barrier_words.begin());
  thread.set_atomic_block(thread.atomic_block());
  DropAbandonedBuffers(thread.mutator());
}

void Gate::DropAbandonedBuffers(Mutator& mutator) {
  for (size_t index = 0; index <= kMaxSpaces; ++index) {
    const uint64_t when = abandoned_at_[index].load();
    if (std::exchange(mutator.abandoned_at[index], when) == when) continue;
    if (index == kMaxSpaces) {
      mutator.slot_buffer = {};
    } else {
      const AllocationBuffer buffer = std::exchange(mutator.buffers[index], {});
      CountAllocated(stats_, mutator, buffer.cursor - buffer.limit);
    }
  }
}

void Gate::RetireBuffers(Mutator& mutator) {
  DropAbandonedBuffers(mutator);
  for (BufferedSpace* space : buffered_spaces_) RetireBuffer(stats_, mutator, *space);
}

Nanos Gate::RecordPause(Thread& thread, const char* what, Nanos start) {
  const Nanos length = host().Now() - start - host().TimeFrozenSince(start);
  if (thread.in_background) return length;
  meter_.NotePause(thread, start, length);
  if (timeline_) timeline_->Record(Timeline::Kind::kPause, timeline_->TrackOf(thread), what, start);
  return length;
}

void Gate::Resume(Thread& thread, Mutator& mutator) {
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
    if (attempts_ != nullptr) attempts_->StandAside(mutator);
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

void Gate::Admit(Thread& thread, bool entered, bool claimed) {
  if (!entered) handshake_.Enter(thread.mutator());
  if (!claimed) SpinUntil([&] { return Stacks::TryClaim(thread); });
  if (attempts_ != nullptr) attempts_->StandAside(thread.mutator());
  handshake_.Pass(thread.mutator(), /*always=*/true, [&] {
    CatchUp(thread);
    stacks_.Refresh(thread);
  });
}

void Gate::Suspend(Thread& thread) {
  RequireOutsideBarrier(thread);
  LogIfSlowToStop(thread);
  Stacks::Unclaim(thread);
  handshake_.Leave(thread.mutator());
}

bool Gate::Yieldpoint(Thread& thread) {
  RequireOutsideBarrier(thread);
  Mutator& mutator = thread.mutator();
  if (Protocol::Covers(mutator) && attempts_->MutatorHandshake(thread)) return true;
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
  return attempts_ != nullptr && attempts_->Join(mutator);
}

void Gate::CrossWatermark(Thread& thread) {
  const Nanos start = host().Now();
  if (stacks_.CrossWatermark(thread)) RecordPause(thread, "watermark", start);
}

void Gate::Seat(Thread& thread, Mutator& mutator) {
  thread.mutator_ = &mutator;
  mutator.thread = &thread;
  CatchUp(thread);
}

void Gate::ArmPolls() {
  for (Mutator* mutator : handshake_.mutators()) mutator->ArmPoll();
}

void Gate::BeginEra(Collection& collection, bool born_marked) {
  arena_.BeginEra(born_marked);
  collection.Checkpoint([this](Mutator& mutator) { RetireBuffers(mutator); });
}

void RetireBuffer(Stats& stats, Mutator& mutator, BufferedSpace& space) {
  AllocationBuffer& buffer = mutator.buffers[space.index()];
  if (buffer.end == 0) return;
  CountAllocated(stats, mutator, buffer.cursor - buffer.limit);
  space.ReturnBuffer({buffer.cursor, buffer.end});
  buffer = {};
}

}  // namespace kelpie::gc

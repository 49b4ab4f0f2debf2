#include "vm/runtime/scheduler.h"

#include <fmt/core.h>
#include <pthread.h>

#include <mutex>
#include <system_error>

#include "gc/base/check.h"
#include "vm/runtime/monitor.h"
#include "vm/runtime/signals.h"

namespace kelpie::vm {
namespace {

// A turn lasts between one and two of these.
constexpr gc::Nanos kTick = 1 * gc::kMillisecond;

constexpr gc::Event::Patience kIdlePatience = {.spin = 20 * gc::kMicrosecond};

// The collector and the optimiser each need a mutator's index too.
constexpr size_t kMaxCarriers = gc::kMaxMutators - 2;

// Mapping a stack and touching it costs more than all else that a short thread does.
constexpr size_t kMaxSpareStacks = 32;

// In a seeded run, a thread also loses its turn at about one yieldpoint in this many.
constexpr uint64_t kSeededTurn = 16;

// Written only by carriers on their own stacks, so no fiber can carry it to another OS thread.
thread_local Thread* last_run_here = nullptr;

}  // namespace

Scheduler::Scheduler(Vm& vm, gc::RuntimeHeap& heap, unsigned carriers)
    : vm_(vm),
      heap_(heap),
      queue_(kTick),
      free_seats_(static_cast<int>(carriers != 0 ? carriers : gc::host().processors())),
      spare_seats_(carriers != 0 || gc::host().seeded() ? 0 : (free_seats_ + 1) / 2),
      timekeeper_(gc::host().Spawn("timekeeper", [this] { KeepTime(); })) {}

Thread* Scheduler::LastRunHere() { return last_run_here; }

std::unique_ptr<gc::FiberStack> Scheduler::TakeStack(size_t bytes) {
  std::unique_lock guard(lock_);
  if (spare_stacks_.empty()) {
    guard.unlock();
    return std::make_unique<gc::FiberStack>(bytes);
  }
  std::unique_ptr<gc::FiberStack> stack = std::move(spare_stacks_.back());
  spare_stacks_.pop_back();
  guard.unlock();
  return stack->range().size() == bytes ? std::move(stack)
                                        : std::make_unique<gc::FiberStack>(bytes);
}

Thread& Scheduler::Create(const Thread* creator, size_t stack_bytes,
                          std::function<void(Thread&)> body) {
  std::unique_ptr<gc::FiberStack> stack =
      TakeStack(gc::AlignUp(stack_bytes + kReservedStack, gc::kPageSize));
  std::unique_lock guard(lock_);
  if (ended_.empty()) ended_.push_back(&threads_.emplace_back(vm_, threads_.size() + 1));
  Thread& thread = *ended_.back();
  ended_.pop_back();
  guard.unlock();

  thread.stack_ = std::move(stack);
  thread.stack_limit = thread.stack_->range().begin + kReservedStack;
  thread.permit.store(false);
  thread.faulted = false;
  thread.times_blocked = thread.times_waited = thread.cpu_time_ = 0;
  thread.bytes_allocated_ = 0;
  thread.fiber_ = thread.stack_->Launch(
      [this, &thread, body = std::move(body)](boost::context::fiber&& carrier) {
        thread.carrier_ = std::move(carrier);
        body(thread);
        thread.java_thread = thread.exception = Ref();
        heap_.RemoveThread(thread);
        thread.leaving_for_ = Thread::State::kEnded;
        return std::move(thread.carrier_);
      });
  heap_.AddThread(thread, creator);
  return thread;
}

void Scheduler::Start(Thread& thread) {
  {
    const std::scoped_lock guard(lock_);
    Enqueue(thread);
  }
  Rouse();
}

void Scheduler::Enqueue(Thread& thread, bool last) {
  thread.state_ = Thread::State::kQueued;
  queue_.Push(thread, thread.served_, last);
  NoteWork();
  if (!ticking_ && std::cmp_greater(queue_.size(), std::min(free_seats_, idle_carriers_)))
    needs_timekeeper_.store(ticking_ = true);
}

void Scheduler::Wake(Thread& thread) {
  if (thread.deadline_ != gc::kForever) sleepers_.erase({thread.deadline_, thread.id()});
  Enqueue(thread);
}

void Scheduler::Rouse() {
  if (has_work_.load()) work_.Notify();
  if (needs_timekeeper_.load()) timekeeper_event_.Notify();
}

void Scheduler::Unpark(Thread& thread) {
  {
    const std::scoped_lock guard(lock_);
    if (thread.state_ != Thread::State::kParked) {
      thread.woken_ = true;
      return;
    }
    Wake(thread);
  }
  Rouse();
}

void Scheduler::Leave(Thread& thread, Thread::State reason) {
  thread.leaving_for_ = reason;
  thread.carrier_ = std::move(thread.carrier_).resume();
}

void Scheduler::Park(Thread& thread, gc::Nanos deadline) {
  {
    const std::scoped_lock guard(lock_);
    if (std::exchange(thread.woken_, false)) return;
    thread.deadline_ = deadline;
  }
  Leave(thread, Thread::State::kParked);
}

void Scheduler::Yield(Thread& thread) {
  std::unique_lock guard(lock_);
  const bool others_wait = !queue_.empty();
  guard.unlock();
  if (others_wait) Leave(thread, Thread::State::kYielding);
}

void Scheduler::YieldIfDue(Thread& thread) {
  if (CarrierOf(thread).preempted.load()) {
    Leave(thread, Thread::State::kQueued);
  } else if (gc::host().seeded() && gc::host().Random(kSeededTurn) == 0) {
    if (Signals::arrived()) vm_.signals.Deliver();
    Yield(thread);
  }
}

void Scheduler::Block(Thread& thread, const std::function<void()>& call) {
  Carrier& carrier = CarrierOf(thread);
  {
    const gc::Suspension suspended(heap_, thread);
    carrier.call.store(Carrier::Call::kBlocking);
    call();
    auto blocking = Carrier::Call::kBlocking;
    if (carrier.call.compare_exchange_strong(blocking, Carrier::Call::kNone)) return;
  }
  Leave(thread, Thread::State::kQueued);
}

void Scheduler::Serve(Carrier& carrier) {
  heap_.AddMutator(carrier);
  pthread_getcpuclockid(pthread_self(), &carrier.clock);
  for (;;) {
    Thread& thread = Take(carrier);
    ++carrier.progress;
    carrier.turn_began.store(gc::host().Now());
    carrier.preempted.store(false);
    carrier.lock_word = Monitors::LockWordOf(thread);
    carrier.java_thread = &thread.java_thread;
    last_run_here = &thread;
    heap_.Resume(thread, carrier);
    thread.fiber_ = std::move(thread.fiber_).resume();
    const uint64_t bytes_allocated = carrier.BytesAllocated();
    heap_.Suspend(thread);
    last_run_here = nullptr;
    Settle(thread, carrier, bytes_allocated);
  }
}

Thread& Scheduler::Take(Carrier& carrier) {
  for (;;) {
    work_.Await([this] { return has_work_.load(); }, kIdlePatience);
    const std::scoped_lock guard(lock_);
    if (!has_work_.load()) continue;
    Thread& thread = queue_.Pop();
    thread.state_ = Thread::State::kRunning;
    thread.running_on_ = &carrier;
    --idle_carriers_;
    --free_seats_;
    NoteWork();
    return thread;
  }
}

// Only now that the thread is off its stack may another carrier take it.
void Scheduler::Settle(Thread& thread, Carrier& carrier, uint64_t bytes_allocated) {
  std::unique_ptr<gc::FiberStack> unwanted;  // Unmapped once the lock has been released.
  const gc::Nanos now = gc::host().Now();
  std::optional<gc::Nanos> cpu;
  if (now - carrier.clock_read_at >= kTick) {
    cpu = gc::ReadCpuClock(carrier.clock);
    carrier.clock_read_at = now;
  }
  std::unique_lock guard(lock_);
  thread.served_ += now - carrier.turn_began.load();
  thread.running_on_ = nullptr;
  Charge(thread, carrier, now, cpu);
  carrier.turn_began.store(gc::kForever);
  thread.bytes_allocated_ +=
      bytes_allocated - std::exchange(carrier.bytes_charged, bytes_allocated);
  ++idle_carriers_;
  if (carrier.call.exchange(Carrier::Call::kNone) != Carrier::Call::kDisplaced) ++free_seats_;
  thread.state_ = thread.leaving_for_;
  if (thread.state_ == Thread::State::kEnded) {
    ended_.push_back(&thread);
    (spare_stacks_.size() < kMaxSpareStacks ? spare_stacks_.emplace_back() : unwanted) =
        std::move(thread.stack_);
  } else if (thread.state_ == Thread::State::kYielding) {
    Enqueue(thread, /*last=*/true);
  } else if (thread.state_ == Thread::State::kQueued || std::exchange(thread.woken_, false)) {
    Enqueue(thread);
  } else if (thread.deadline_ != gc::kForever) {
    sleepers_.emplace(thread.deadline_, thread.id());
    if (thread.deadline_ < alarm_) needs_timekeeper_.store(true);
  }
  NoteWork();
  guard.unlock();
  // This carrier is about to look for work itself, so there is no other to wake.
  if (needs_timekeeper_.load()) timekeeper_event_.Notify();
}

// A turn ends too often to read the carrier's clock each time. Without a reading, the thread is
// taken to have had the processor throughout.
void Scheduler::Charge(Thread& thread, Carrier& carrier, gc::Nanos now,
                       std::optional<gc::Nanos> cpu) {
  const gc::Nanos since =
      std::max(carrier.turn_began.load(), std::exchange(carrier.charged_at, now));
  const gc::Nanos most = std::max<gc::Nanos>(0, now - since);
  const gc::Nanos before =
      std::exchange(carrier.cpu_charged, cpu.value_or(carrier.cpu_charged + most));
  thread.cpu_time_ += std::clamp<gc::Nanos>(carrier.cpu_charged - before, 0, most);
}

gc::Nanos Scheduler::CpuTimeOf(Thread& thread) {
  const std::scoped_lock guard(lock_);
  if (auto* carrier = static_cast<Carrier*>(thread.running_on_))
    Charge(thread, *carrier, gc::host().Now(), gc::ReadCpuClock(carrier->clock));
  return thread.cpu_time_;
}

uint64_t Scheduler::BytesAllocatedBy(Thread& thread, const Thread& caller) {
  const std::scoped_lock guard(lock_);
  const auto* carrier = static_cast<Carrier*>(thread.running_on_);
  if (carrier == nullptr) return thread.bytes_allocated_;
  const uint64_t bytes =
      &thread == &caller ? carrier->BytesAllocated() : carrier->bytes_counted.load();
  return thread.bytes_allocated_ + bytes - carrier->bytes_charged;
}

void Scheduler::KeepTime() {
  gc::host().PreferPromptness();
  for (gc::Nanos next_tick = 0;;) {
    std::unique_lock guard(lock_);
    const gc::Nanos now = gc::host().Now();
    while (!sleepers_.empty() && sleepers_.begin()->first <= now) {
      Thread& sleeper = threads_[sleepers_.begin()->second - 1];
      Wake(sleeper);
      if (free_seats_ <= 0 && queue_.IsBehind(sleeper.served_)) MakeRoomForSleeper();
    }
    if (now >= next_tick && (!queue_.empty() || spares_in_use_)) {
      Tick();
      next_tick = now + kTick;
    }
    const bool needs_carrier =
        std::min(static_cast<int>(queue_.size()), free_seats_) > idle_carriers_ &&
        carriers_.size() < kMaxCarriers;
    if (needs_carrier) ++idle_carriers_;
    ticking_ = !queue_.empty() || spares_in_use_;
    needs_timekeeper_.store(needs_carrier);
    alarm_ = std::min(ticking_ ? next_tick : gc::kForever,
                      sleepers_.empty() ? gc::kForever : sleepers_.begin()->first);
    const gc::Nanos alarm = alarm_;
    guard.unlock();

    if (needs_carrier) AddCarrier();
    if (has_work_.load()) work_.Notify();
    timekeeper_event_.Await([this] { return needs_timekeeper_.load(); }, {.deadline = alarm});
  }
}

void Scheduler::AddCarrier() {
  Carrier& carrier = carriers_.emplace_back();
  try {
    carrier.task = gc::host().Spawn("carrier", [this, &carrier] { Serve(carrier); });
  } catch (const std::system_error& error) {
    carriers_.pop_back();
    if (carriers_.empty()) gc::Fatal(fmt::format("cannot start a thread: {}", error.what()));
    // The process is at a limit. Threads make do with the carriers that there are, until a tick.
    const std::scoped_lock guard(lock_);
    --idle_carriers_;
    needs_timekeeper_.store(false);
  }
}

// Ends the turn that has lasted longest, of those that are not ending already.
void Scheduler::MakeRoomForSleeper() {
  const auto began = [](const Carrier& carrier) {
    const bool can_yield = !carrier.preempted.load() && carrier.call.load() == Carrier::Call::kNone;
    return can_yield ? carrier.turn_began.load() : gc::kForever;
  };
  const auto longest = std::ranges::min_element(carriers_, {}, began);
  if (longest == carriers_.end() || began(*longest) == gc::kForever) return;
  longest->preempted.store(true);
  longest->ArmPoll();
}

void Scheduler::Tick() {
  if (const bool wanted = wrote_.exchange(false); std::exchange(spares_in_use_, wanted) != wanted) {
    free_seats_ += wanted ? spare_seats_ : -spare_seats_;
    NoteWork();
  }
  if (queue_.empty() && free_seats_ >= 0) return;
  for (Carrier& carrier : carriers_) {
    const uint64_t progress = carrier.progress.load();
    if (std::exchange(carrier.progress_at_tick, progress) != progress || free_seats_ > 0) continue;
    auto blocking = Carrier::Call::kBlocking;
    if (carrier.call.compare_exchange_strong(blocking, Carrier::Call::kDisplaced)) {
      ++free_seats_;
      NoteWork();
    } else {
      carrier.preempted.store(true);
      carrier.ArmPoll();
    }
  }
}

}  // namespace kelpie::vm

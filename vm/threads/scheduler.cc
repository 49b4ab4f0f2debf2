#include "vm/threads/scheduler.h"

#include <pthread.h>

#include <mutex>

#include "gc/base/seeded_host.h"

namespace kelpie::vm {
namespace {

constexpr gc::Event::Patience kIdlePatience = {.spin = 20 * gc::kMicrosecond};

// In a seeded run, a thread also loses its turn at about one yieldpoint in this many.
constexpr uint64_t kSeededTurn = 16;

}  // namespace

Scheduler::Scheduler(gc::RuntimeHeap& heap, unsigned carriers)
    : heap_(heap),
      queue_(kTick),
      free_seats_(static_cast<int>(carriers != 0 ? carriers : gc::host().processors())),
      may_have_spares_(carriers == 0 && !gc::host().seeded()),
      timekeeper_(gc::host().Spawn("timekeeper", [this] { KeepTime(); })) {}

void Fiber::Park() { scheduler_.Park(*this, gc::kForever); }

void Fiber::Unpark() { scheduler_.Unpark(*this); }

Fiber& Scheduler::Create(const Fiber* creator, size_t stack_bytes,
                         const std::function<std::unique_ptr<Fiber>(uint32_t id)>& make,
                         std::function<void(Fiber&)> body) {
  std::unique_ptr<gc::FiberStack> stack =
      stacks_.Take(gc::AlignUp(stack_bytes + kReservedStack, gc::kPageSize));
  std::unique_lock guard(lock_);
  if (ended_.empty()) ended_.push_back(threads_.emplace_back(make(threads_.size() + 1)).get());
  Fiber& thread = *ended_.back();
  ended_.pop_back();
  guard.unlock();

  thread.stack_ = std::move(stack);
  thread.stack_limit = thread.stack_->range().begin + kReservedStack;
  thread.cpu_time_ = 0;
  thread.bytes_allocated_ = 0;
  thread.fiber_ = thread.stack_->Launch(
      [this, &thread, body = std::move(body)](boost::context::fiber&& carrier) {
        thread.carrier_ = std::move(carrier);
        body(thread);
        heap_.RemoveThread(thread);
        thread.leaving_for_ = Fiber::State::kEnded;
        return std::move(thread.carrier_);
      });
  heap_.AddThread(thread, creator);
  return thread;
}

void Scheduler::Start(Fiber& thread) {
  {
    const std::scoped_lock guard(lock_);
    Enqueue(thread);
  }
  Rouse();
}

void Scheduler::Enqueue(Fiber& thread, bool last) {
  thread.state_ = Fiber::State::kQueued;
  queue_.Push(thread, thread.served_, last);
  NoteWork();
  if (!ticking_ && std::cmp_greater(queue_.size(), std::min(free_seats_, idle_carriers_)))
    needs_timekeeper_.store(ticking_ = true);
}

void Scheduler::Wake(Fiber& thread) {
  if (thread.deadline_ != gc::kForever) sleepers_.erase({thread.deadline_, thread.id()});
  Enqueue(thread);
}

void Scheduler::Rouse() {
  if (has_work_.load()) work_.Notify();
  if (needs_timekeeper_.load()) timekeeper_event_.Notify();
}

void Scheduler::Unpark(Fiber& thread) {
  {
    const std::scoped_lock guard(lock_);
    if (thread.state_ != Fiber::State::kParked) {
      thread.woken_ = true;
      return;
    }
    Wake(thread);
  }
  Rouse();
}

void Scheduler::Leave(Fiber& thread, Fiber::State reason) {
  thread.leaving_for_ = reason;
  thread.carrier_ = std::move(thread.carrier_).resume();
}

void Scheduler::Park(Fiber& thread, gc::Nanos deadline) {
  {
    const std::scoped_lock guard(lock_);
    if (std::exchange(thread.woken_, false)) return;
    thread.deadline_ = deadline;
  }
  Leave(thread, Fiber::State::kParked);
}

void Scheduler::Yield(Fiber& thread) {
  std::unique_lock guard(lock_);
  const bool others_wait = !queue_.empty();
  guard.unlock();
  if (others_wait) Leave(thread, Fiber::State::kYielding);
}

void Scheduler::YieldIfDue(Fiber& thread) {
  if (CarrierOf(thread).preempted.load()) {
    Leave(thread, Fiber::State::kQueued);
  } else if (gc::host().seeded() && gc::host().Random(kSeededTurn) == 0) {
    Yield(thread);
  }
}

void Scheduler::Block(Fiber& thread, const std::function<void()>& call) {
  Carrier& carrier = CarrierOf(thread);
  {
    const gc::Suspension suspended(heap_, thread);
    carrier.call.store(Carrier::Call::kBlocking);
    call();
    auto blocking = Carrier::Call::kBlocking;
    if (carrier.call.compare_exchange_strong(blocking, Carrier::Call::kNone)) return;
  }
  Leave(thread, Fiber::State::kQueued);
}

void Scheduler::Serve(Carrier& carrier) {
  heap_.AddMutator(carrier);
  pthread_getcpuclockid(pthread_self(), &carrier.clock);
  for (;;) {
    Fiber& thread = Take(carrier);
    ++carrier.progress;
    carrier.turn_began.store(gc::host().Now());
    carrier.preempted.store(false);
    thread.Board(carrier);
    gc::task_local = &thread;  // Only here, as a fiber may move to another thread of the system.
    heap_.Resume(thread, carrier);
    thread.fiber_ = std::move(thread.fiber_).resume();
    const uint64_t bytes_allocated = carrier.BytesAllocated();
    heap_.Suspend(thread);
    gc::task_local = nullptr;
    Settle(thread, carrier, bytes_allocated);
  }
}

Fiber& Scheduler::Take(Carrier& carrier) {
  for (;;) {
    work_.Await([this] { return has_work_.load(); }, kIdlePatience);
    const std::scoped_lock guard(lock_);
    if (!has_work_.load()) continue;
    Fiber& thread = queue_.Pop();
    thread.state_ = Fiber::State::kRunning;
    thread.running_on_ = &carrier;
    --idle_carriers_;
    --free_seats_;
    NoteWork();
    return thread;
  }
}

// Only now that the thread is off its stack may another carrier take it.
void Scheduler::Settle(Fiber& thread, Carrier& carrier, uint64_t bytes_allocated) {
  if (thread.leaving_for_ == Fiber::State::kEnded) stacks_.Give(std::move(thread.stack_));
  const gc::Nanos now = gc::host().Now();
  std::optional<gc::Nanos> cpu;
  if (now - carrier.clock_read_at >= kTick) {
    cpu = gc::ReadCpuClock(carrier.clock);
    carrier.clock_read_at = now;
  }
  std::unique_lock guard(lock_);
  thread.served_ += now - carrier.turn_began.load();
  thread.running_on_ = nullptr;
  thread.cpu_time_ += carrier.Charge(now, cpu);
  carrier.turn_began.store(gc::kForever);
  thread.bytes_allocated_ +=
      bytes_allocated - std::exchange(carrier.bytes_charged, bytes_allocated);
  ++idle_carriers_;
  if (carrier.call.exchange(Carrier::Call::kNone) != Carrier::Call::kDisplaced) ++free_seats_;
  thread.state_ = thread.leaving_for_;
  if (thread.state_ == Fiber::State::kEnded) {
    ended_.push_back(&thread);
  } else if (thread.state_ == Fiber::State::kYielding) {
    Enqueue(thread, /*last=*/true);
  } else if (thread.state_ == Fiber::State::kQueued || std::exchange(thread.woken_, false)) {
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

gc::Nanos Scheduler::CpuTimeOf(Fiber& thread) {
  const std::scoped_lock guard(lock_);
  if (auto* carrier = static_cast<Carrier*>(thread.running_on_))
    thread.cpu_time_ += carrier->Charge(gc::host().Now(), gc::ReadCpuClock(carrier->clock));
  return thread.cpu_time_;
}

uint64_t Scheduler::BytesAllocatedBy(Fiber& thread, const Fiber& caller) {
  const std::scoped_lock guard(lock_);
  const auto* carrier = static_cast<Carrier*>(thread.running_on_);
  if (carrier == nullptr) return thread.bytes_allocated_;
  const uint64_t bytes =
      &thread == &caller ? carrier->BytesAllocated() : carrier->bytes_counted.load();
  return thread.bytes_allocated_ + bytes - carrier->bytes_charged;
}

}  // namespace kelpie::vm

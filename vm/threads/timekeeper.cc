// The scheduler's own thread, which wakes sleepers, ends turns, and makes carriers.

#include <fmt/core.h>

#include <cmath>
#include <mutex>
#include <system_error>

#include "gc/base/check.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

// The collector and the optimiser each need a mutator's index too.
constexpr size_t kMaxCarriers = gc::kMaxMutators - 2;

// Long enough for several of the system's own turns.
constexpr gc::Nanos kMeasuringPeriod = 10 * gc::kMillisecond;

}  // namespace

void Scheduler::KeepTime() {
  gc::host().PreferPromptness();
  for (gc::Nanos next_tick = 0;;) {
    std::unique_lock guard(lock_);
    const gc::Nanos now = gc::host().Now();
    while (!sleepers_.empty() && sleepers_.begin()->first <= now) {
      Fiber& sleeper = *threads_[sleepers_.begin()->second - 1];
      Wake(sleeper);
      if (free_seats_ <= 0 && queue_.IsBehind(sleeper.served_)) MakeRoomForSleeper();
    }
    if (now >= next_tick && (!queue_.empty() || is_measuring_)) {
      ShareOutSpares(now);
      Tick();
      next_tick = now + kTick;
    }
    const bool needs_carrier =
        std::min(static_cast<int>(queue_.size()), free_seats_) > idle_carriers_ &&
        carriers_.size() < kMaxCarriers;
    if (needs_carrier) ++idle_carriers_;
    ticking_ = !queue_.empty() || is_measuring_;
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

// A write to a socket wakes its reader, which may take the writer's processor and leave another
// idle. So while there are such writes, there is a spare seat for each processor's worth of time
// that the process has failed to get, or part of one.
void Scheduler::ShareOutSpares(gc::Nanos now) {
  if (!may_have_spares_ || (is_measuring_ && now - measured_at_ < kMeasuringPeriod)) return;
  const bool was_measuring = std::exchange(is_measuring_, wrote_.exchange(false));
  if (!was_measuring && !is_measuring_) return;
  const gc::Nanos cpu = gc::host().CpuTime(gc::Host::Whose::kProcess);
  const double got = static_cast<double>(cpu - std::exchange(measured_cpu_, cpu)) /
                     static_cast<double>(now - std::exchange(measured_at_, now));
  const int missed = static_cast<int>(std::ceil(gc::host().processors() - got));
  const int spares = was_measuring && is_measuring_ ? std::max(missed, 0) : 0;
  free_seats_ += spares - std::exchange(spare_seats_, spares);
  NoteWork();
}

}  // namespace kelpie::vm

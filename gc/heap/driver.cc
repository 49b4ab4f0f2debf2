#include "gc/heap/driver.h"

#include <algorithm>
#include <mutex>

#include "gc/base/log.h"
#include "gc/heap/plan.h"
#include "gc/heap/verifier.h"

namespace kelpie::gc {
namespace {

constexpr Nanos kShortestNap = 10 * kMillisecond;
constexpr Nanos kLongestNap = 1 * kSecond;

// The verifier's phases.
constexpr const char* kBefore = "verify before";
constexpr const char* kAfter = "verify after";

}  // namespace

void Driver::Start() {
  enqueuer_.Start();
  task_ = host().Spawn("gc", [this] { Serve(); });
}

void Driver::Stop() {
  heap_.progress().Close();
  requested_.Notify();
  task_.reset();
}

uint64_t Driver::Request(Cause cause, bool whole) {
  uint64_t number = 0;
  {
    const std::scoped_lock guard(lock_);
    next_cause_ = std::max(next_cause_, cause);
    next_requested_ |= cause == Cause::kRequested;
    next_whole_ |= whole;
    number = started_ + 1;
    promised_.store(number);
  }
  requested_.Notify();
  return number;
}

uint64_t Driver::RequestOrJoin(Cause cause) {
  const uint64_t next = completed() + 1;
  return promised() >= next ? next : Request(cause);
}

// A hypervisor that shadows page tables catches up with a process when one of its threads comes
// back to a processor, and can block the others meanwhile. After seconds of allocation in a large
// heap that takes tens of milliseconds. So a concurrent collector never stays away for long.
void Driver::AwaitRequest() {
  const bool naps = heap_.plan_info().concurrent && !host().seeded();
  const auto requested = [this] {
    return !idle() || heap_.progress().closing() || inspection_.load() != nullptr;
  };
  for (Nanos nap = kShortestNap;;) {
    const uint64_t allocated = heap_.stats().bytes_allocated.load();
    if (requested_.Await(requested, {.deadline = naps ? host().Now() + nap : kForever})) return;
    const bool quiet = heap_.stats().bytes_allocated.load() == allocated;
    nap = quiet ? std::min(2 * nap, kLongestNap) : kShortestNap;
  }
}

void Driver::Serve() {
  if (heap_.plan_info().concurrent) host().PreferPromptness();
  for (;;) {
    AwaitRequest();
    if (heap_.progress().closing()) return;
    if (inspection_.load() != nullptr) RunInspection();
    if (idle()) continue;
    std::unique_lock guard(lock_);
    Collection collection(heap_, ++started_, std::exchange(next_cause_, Cause::kPlan),
                          std::exchange(next_requested_, false), std::exchange(next_whole_, false));
    guard.unlock();

    History::Entry entry = {.number = collection.number(),
                            .reason = collection.reason(),
                            .start = host().Now(),
                            .before = History::UseOf(heap_.arena())};
    in_last_resort_.store(collection.cause() == Cause::kLastResort);
    if (!heap_.plan_info().concurrent) {
      collection.Pause([&] {
        gate_.BeginEra(collection, /*born_marked=*/false);
        Run(collection);
      });
    } else if (in_last_resort()) {
      collection.Pause([&] {
        // The plan copies by its usual code, which counts as if the program were running.
        const uint64_t before = heap_.stats().bytes_copied_concurrently.load();
        heap_.handshake().KeepStopped([&] { Run(collection); });
        heap_.stats().bytes_copied_concurrently.store(before);
      });
    } else {
      Run(collection);
    }
    enqueuer_.Run();
    sizing_.GiveBack();
    heap_.progress().NoteEnd();
    last_was_partial_.store(collection.partial());
    ++heap_.stats().collections;
    entry.requested = collection.was_requested();
    entry.partial = collection.partial();
    entry.end = host().Now();
    entry.after = History::UseOf(heap_.arena());
    history_.Add(entry, heap_.plan_info().concurrent && !in_last_resort());
    completed_.store(collection.number());
    heap_.progress().WakeWaiters();
  }
}

void Driver::Inspect(Thread& thread, const std::function<void()>& inspect) {
  std::exception_ptr failure;
  const std::function<void()> job = [&] {
    try {
      inspect();
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
  };
  bool posted = false;
  heap_.progress().Await(thread, [&] {
    const std::function<void()>* none = nullptr;
    return posted = posted || inspection_.compare_exchange_strong(none, &job);
  });
  requested_.Notify();
  heap_.progress().Await(thread, [&] { return inspection_.load() != &job; });
  if (failure) std::rethrow_exception(failure);
}

void Driver::RunInspection() {
  heap_.handshake().Stop();
  heap_.stacks().RefreshAll();
  (*inspection_.load())();
  inspection_.store(nullptr);
  heap_.handshake().Release();
  heap_.progress().WakeWaiters();
}

void Driver::Run(Collection& collection) {
  const Arena& arena = heap_.arena();
  gc_log.Info("#{} starts ({}): {} of {} in use", collection.number(), collection.reason(),
              FormatSize(arena.occupied()), FormatSize(arena.limit()));
  const Nanos start = host().Now();
  const uint64_t allocated = heap_.stats().bytes_allocated.load();
  const uint64_t copied = heap_.stats().bytes_copied.load();
  Timeline* timeline = heap_.timeline();
  if (timeline != nullptr) timeline->Sample(/*always=*/true);

  reaper_.BeforeCollection(collection);
  Verifier* verifier = heap_.verifier();
  if (verifier != nullptr)
    collection.Pause(kBefore, [&] { verifier->BeforeCollection(collection, kBefore); });
  sizing_.NoteUse();
  pacer_.CollectionStarted();
  heap_.plan().Collect(collection);
  pacer_.CollectionEnded();
  if (verifier != nullptr)
    collection.Pause(kAfter, [&] { verifier->AfterCollection(collection, kAfter); });
  // After the verifier, which explains a heap that would crash this.
  if (reaper_.AfterCollection(collection)) Request(Cause::kRuntime, /*whole=*/true);

  // What was allocated during a concurrent collection survives it, but is mostly not live.
  const size_t floating = std::max(heap_.stats().bytes_allocated.load(), allocated) - allocated;
  heap_.meter().NoteLive(
      collection.partial() ? arena.occupied() : sizing_.Resize(collection, floating),
      !collection.partial());
  if (timeline != nullptr) {
    timeline->Record(Timeline::Kind::kCollection, Timeline::kCollector, collection.reason(), start,
                     collection.number());
  }
  gc_log.Info("#{} ends after {:.3f} ms: {} copied, {} of {} in use", collection.number(),
              static_cast<double>(host().Now() - start) / kMillisecond,
              FormatSize(heap_.stats().bytes_copied.load() - copied), FormatSize(arena.occupied()),
              FormatSize(arena.limit()));
}

}  // namespace kelpie::gc

// The collector thread. It takes requests for collections, runs the plan, and sizes the heap.
#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "gc/base/sync.h"
#include "gc/heap/collection.h"
#include "gc/heap/enqueuer.h"
#include "gc/heap/pacer.h"
#include "gc/heap/reaper.h"
#include "gc/heap/sizing.h"
#include "gc/model/binding.h"
#include "gc/observe/history.h"

namespace kelpie::gc {

class Driver {
 public:
  Driver(Services& heap, Gate& gate) : heap_(heap), gate_(gate), pacer_(heap), sizing_(heap) {}

  // Stop() waits for the collection under way.
  void Start();
  void Stop();

  // Asks for a collection that begins after this call, and returns its number.
  uint64_t Request(Cause cause, bool whole = false);

  // The same, but content with the collection under way if there is one.
  uint64_t RequestOrJoin(Cause cause);

  uint64_t completed() const { return completed_.load(); }
  bool idle() const { return completed() == promised_.load(); }
  uint64_t promised() const { return promised_.load(); }
  bool last_was_partial() const { return last_was_partial_.load(); }
  bool in_last_resort() const { return in_last_resort_.load(); }
  Pacer& pacer() { return pacer_; }
  History& history() { return history_; }
  Reaper& reaper() { return reaper_; }
  const Enqueuer& enqueuer() const { return enqueuer_; }

  // Parks `thread` while `inspect` runs on the collector's thread: between two collections, with
  // every mutator stopped and no stack stale. It may read the heap as the verifier does, and throw.
  void Inspect(Thread& thread, const std::function<void()>& inspect);

  // A concurrent plan calls this as it frees memory, so that stalled threads need not wait for the
  // end of the collection. The end of each phase counts too.
  void NoteProgress() { heap_.progress().NoteStep(); }

 private:
  void AwaitRequest();
  void Serve();
  void RunInspection();
  void Run(Collection& collection);

  Services& heap_;
  Gate& gate_;
  Enqueuer enqueuer_{heap_, gate_};
  Reaper reaper_{heap_, enqueuer_};
  Pacer pacer_;
  Sizing sizing_;
  History history_;
  SpinLock lock_;
  Cause next_cause_ = Cause::kPlan;
  bool next_requested_ = false;
  bool next_whole_ = false;
  uint64_t started_ = 0;
  std::atomic<uint64_t> promised_ = 0;  // The number of the last collection asked for.
  std::atomic<uint64_t> completed_ = 0;
  std::atomic<const std::function<void()>*> inspection_ = nullptr;
  std::atomic<bool> last_was_partial_ = false;
  std::atomic<bool> in_last_resort_ = false;
  Event requested_;
  std::unique_ptr<Task> task_;
};

}  // namespace kelpie::gc

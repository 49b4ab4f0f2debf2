// The heap as a language runtime sees it: it runs threads (see Gate), allocates, and asks how
// things stand. It has no way to the spaces, the collector's threads or anything else that plans
// are built from.
#pragma once

#include "gc/heap/allocator.h"
#include "gc/heap/census.h"

namespace kelpie::gc {

class RuntimeHeap : public Gate {
 public:
  using Services::meter;
  using Services::options;
  using Services::plan;
  using Services::plan_info;
  using Services::SpaceOf;
  using Services::stats;

  // ---- Objects and collections. ----

  // See Allocator::Allocate().
  Ref Allocate(Thread& thread, const Shape& shape, uint32_t length, Placement placement) {
    RequireOutsideBarrier(thread);
    return allocator_.Allocate(thread, shape, length, placement);
  }

  Ref AllocatePinned(Thread& thread, const Shape& shape, uint32_t length) {
    return allocator_.AllocatePinned(thread, shape, length);
  }

  // Both ask for a whole collection that begins after the call. The first waits for it; the second
  // does so only if the plan is not concurrent.
  void Collect(Thread& thread);
  void StartCollection(Thread& thread);
  // For memory of the runtime's own that only a whole collection can free. It does not wait.
  void RequestForRuntime() { driver_.Request(Cause::kRuntime, /*whole=*/true); }

  // Stops every mutator for good, and completes the statistics. The caller is not a running thread.
  void Freeze();

  // ---- How things stand. ----

  // See Arena.
  size_t reference_size() const { return arena_.reference_size(); }
  size_t alignment() const { return arena_.alignment(); }
  History::Use use() const { return History::UseOf(arena_); }
  History& history() { return driver_.history(); }
  // For people: its size, its spaces, and any collection that is under way.
  std::string Describe() const;

  // Parks `thread` while `inspect` runs, as for Driver::Inspect().
  void TakeCensus(Thread& thread, const std::function<void(const Census&)>& inspect);

 protected:
  RuntimeHeap(Binding& binding, HeapOptions options) : Gate(binding, std::move(options)) {}

  Driver driver_{*this, *this};
  Allocator allocator_{*this, *this, driver_};
};

}  // namespace kelpie::gc

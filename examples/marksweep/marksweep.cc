// Mark-sweep, as a plan that is built outside Kelpie. Nothing ever moves: a collection marks what
// is live, and threads the gaps between on free lists.
//
//   kelpie-plan build marksweep.cc
//   kelpie --plan-library=libmarksweep.so --plan=marksweep Program.java

#include <array>
#include <bit>
#include <mutex>

#include "gc/heap/heap.h"
#include "gc/trace/marker.h"

namespace {

namespace gc = kelpie::gc;

// A mutator takes a whole gap as its buffer, and compiled code bumps a cursor through that.
class FreeListSpace final : public gc::BufferedSpace {
 public:
  using BufferedSpace::BufferedSpace;

  gc::Range TakeBuffer(size_t bytes, size_t ceiling) override {
    {
      const std::scoped_lock guard(lock_);
      for (size_t list = ListFor(bytes); list < lists_.size(); ++list) {
        const Gap* gap = lists_[list];
        if (gap == nullptr || gap->size < bytes) continue;
        lists_[list] = gap->next;
        ReportHoles(hole_bytes() - gap->size);
        return {gc::AddressOf(gap), gc::AddressOf(gap) + gap->size};
      }
    }
    const gc::Region* region = TakeRegion(ceiling);
    return region != nullptr ? region->range() : gc::Range{};
  }

  void ReturnBuffer(gc::Range unused) override {
    const std::scoped_lock guard(lock_);
    Add(unused);
  }

  // Only in a pause, so every region is from before the era.
  void Sweep(uint64_t /*era*/) override {
    lists_ = {};
    ReportHoles(0);
    for (gc::Region* region : regions()) {
      if (region->live_bytes.load() == 0) {
        Release(*region);
        continue;
      }
      gc::Address free = region->begin;
      arena().marks().ForEachMarked(region->range(), [&](gc::Ref object) {
        Add({free, object.address()});
        free = object.address() + object.size();
      });
      Add({free, region->range().end});
    }
  }

 private:
  // Lies at the start of the free memory that it describes.
  struct Gap {
    Gap* next;
    size_t size;
  };

  static size_t ListFor(size_t bytes) { return std::bit_width(bytes) - 1; }

  void Add(gc::Range free) {
    if (free.size() < sizeof(Gap)) return;
    Gap*& head = lists_[ListFor(free.size())];
    head = new (gc::At<void>(free.begin)) Gap{head, free.size()};
    ReportHoles(hole_bytes() + free.size());
  }

  gc::SpinLock lock_;
  std::array<Gap*, gc::kRegionShift + 1> lists_{};  // By the size's highest bit.
};

class MarkSweep final : public gc::Plan {
 public:
  explicit MarkSweep(gc::Heap& heap) : Plan(heap), space_(heap.arena(), "marksweep") {
    Route(gc::Placement::kOrdinary, space_);
    Route(gc::Placement::kNonMoving, space_);
  }

  // No mutator runs during any of this.
  void Collect(gc::Collection& collection) override {
    gc::Marker marker(heap(), collection);
    collection.Phase("mark", [&] {
      marker.ShadeRoots();
      marker.Drain();
    });
    collection.Phase("weak references", [&] { marker.ProcessWeakReferences(); });
    collection.Phase("sweep", [&] {
      heap().Sweep(heap().arena().era());
      heap().ClearMarks();
    });
  }

 private:
  FreeListSpace space_;
};

const gc::PlanRegistration<MarkSweep> kRegistration({
    .name = "marksweep",
    .summary = "stop-the-world marking and free lists; nothing moves",
    .parallel = true,
    .narrow_references = true,
});

}  // namespace

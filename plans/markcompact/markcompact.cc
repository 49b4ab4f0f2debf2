// MarkCompact: a stop-the-world collector that slides live objects towards the lowest addresses of
// its space. They keep their order and move in place, so it needs no copy reserve. New addresses
// come from a table outside the heap, so objects need no forwarding word either.

#include <bit>
#include <cstdint>
#include <vector>

#include "gc/heap/heap.h"
#include "gc/space/moving_space.h"
#include "gc/trace/heap_walk.h"
#include "gc/trace/marker.h"

namespace kelpie::plans {
namespace {

constexpr size_t kBlockSize = gc::MarkBitmap::kGranule;

// The live objects that start in one block of 64 words. They move together, into one region.
struct Block {
  gc::Address to = 0;       // Where the first of them goes.
  uint64_t live_words = 0;  // A bit for each word of the block that they cover.
};

class MarkCompact final : public gc::Plan {
 public:
  explicit MarkCompact(gc::Heap& heap) : Plan(heap), space_(heap.arena(), "markcompact") {
    Route(gc::Placement::kOrdinary, space_);
  }

  // No mutator runs during any of this.
  void Collect(gc::Collection& collection) override {
    const uint64_t era = heap().arena().era();
    gc::Marker marker(heap(), collection);
    collection.Phase("mark", [&] {
      marker.ShadeRoots();
      marker.Drain();
      marker.ProcessWeakReferences();
    });
    // The space is swept last, so that objects slide into its dead regions too.
    const std::vector<gc::Region*> regions = space_.regions();
    std::vector<gc::Address> tops;
    collection.Phase("assign addresses", [&] { tops = AssignAddresses(regions); });
    collection.Phase("update references", [&] { UpdateReferences(era); });
    collection.Phase("slide", [&] { Slide(regions); });
    collection.Phase("sweep", [&] {
      // Sweep() frees a region whose live_bytes is zero, so that must follow the objects.
      for (size_t i = 0; i < regions.size(); ++i) {
        regions[i]->top = tops[i];
        regions[i]->live_bytes = tops[i] - regions[i]->begin;
      }
      heap().Sweep(era);
      heap().ClearMarks();
      blocks_ = std::vector<Block>();
    });
  }

 private:
  // Fills in blocks_, and returns the new top of each region. A block's objects always fit where
  // they are, so none is sent to a higher address.
  std::vector<gc::Address> AssignAddresses(const std::vector<gc::Region*>& regions) {
    blocks_.assign(heap().arena().regions().size() * (gc::kRegionSize / kBlockSize), {});
    std::vector<gc::Address> tops;
    tops.reserve(regions.size());
    for (const gc::Region* region : regions) tops.push_back(region->begin);
    size_t target = 0;
    for (const gc::Region* region : regions) {
      for (gc::Address base = region->begin; base < region->top; base += kBlockSize) {
        Block& block = BlockOf(base);
        size_t bytes = 0;
        heap().arena().marks().ForEachMarked({base, base + kBlockSize}, [&](gc::Ref object) {
          const size_t words = object.size() / gc::kWordSize;
          block.live_words |= (words < 64 ? LowBits(words) : ~uint64_t{0}) << WordInBlock(object);
          bytes += object.size();
        });
        // No object may cross the end of a region.
        if (tops[target] + bytes > regions[target]->range().end) ++target;
        block.to = tops[target];
        tops[target] += bytes;
      }
    }
    return tops;
  }

  // Forward() is not idempotent, so each slot must be visited exactly once. Weak referents are
  // included: those that were not cleared are marked.
  void UpdateReferences(uint64_t era) {
    const auto update = [&](gc::Slot slot) {
      const gc::Ref object = slot.Load();
      if (space_.Contains(object.address())) slot.Store(Forward(object));
    };
    for (auto* thread : heap().stacks().threads()) thread->VisitRoots(update);
    const gc::HeapWalk walk(heap(), {era, era, heap().immortal_space().count()});
    for (size_t part = 0; part < walk.parts(); ++part) {
      walk.Visit(part, [&](gc::Ref object) { gc::ForEachSlot(object, update); });
    }
  }

  // In address order, so an object overwrites only itself, garbage, or what has already moved.
  void Slide(const std::vector<gc::Region*>& regions) {
    size_t moved = 0;
    for (const gc::Region* region : regions) {
      heap().arena().marks().ForEachMarked(region->range(), [&](gc::Ref object) {
        const gc::Address to = Forward(object).address();
        if (to == object.address()) return;
        const size_t bytes = object.size();
        gc::CopyWords(to, object.address(), bytes);
        moved += bytes;
      });
    }
    heap().stats().bytes_copied += moved;
  }

  // Reads no object, so it holds while they move.
  gc::Ref Forward(gc::Ref object) {
    const Block& block = BlockOf(object.address());
    const size_t words_before = std::popcount(block.live_words & LowBits(WordInBlock(object)));
    return gc::Ref(block.to + words_before * gc::kWordSize);
  }

  Block& BlockOf(gc::Address address) {
    return blocks_[(address - heap().arena().regions().front().begin) / kBlockSize];
  }
  static size_t WordInBlock(gc::Ref object) {
    return object.address() % kBlockSize / gc::kWordSize;
  }
  static uint64_t LowBits(size_t count) { return (uint64_t{1} << count) - 1; }

  gc::MovingSpace space_;
  std::vector<Block> blocks_;  // For every region of the arena. Valid only during a collection.
};

const gc::PlanRegistration<MarkCompact> kRegistration({
    .name = "markcompact",
    .summary = "stop-the-world sliding mark-compact; needs no copy reserve",
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans

#include "plans/lxr/counts.h"

#include "gc/trace/heap_walk.h"
#include "gc/trace/mark_or_copy.h"

namespace kelpie::plans::lxr {

namespace {

// Covers every mature object but the immortal ones. To clear whole tables would cost page faults.
void ForEachPieceOfHeap(gc::Heap& heap, const std::function<void(gc::Range)>& visit) {
  for (const gc::Region& region : heap.arena().regions()) {
    if (region.owner.load() != nullptr) visit(region.range());
  }
  for (const gc::Ref object : heap.large_space().MarkedObjects(~uint64_t{0}))
    visit({object.address(), object.address() + object.size()});
}

}  // namespace

// Increments are a trace that stops at mature objects, since those are marked already.
struct Counts::Counting : gc::MarkOrCopy {
  // A referent is counted like any other reference, and only marking can find it dead.
  static constexpr bool kFollowsReferents = true;

  void Follow(gc::Ref target) const {
    owner.counts_.Update(target.address(), [](uint64_t n) { return std::min(n + 1, kStuck); });
  }
  void Keep(gc::Ref object) const {
    MarkOrCopy::Keep(object);
    owner.unlogged_.Fill(SlotsOf(object), 1);
    if (also != nullptr) also->Mark<true>(object);
  }

  Counts& owner;
  gc::MarkBitmap* also;
};

Counts::Counts(gc::Heap& heap, gc::LineSpace& space)
    : heap_(heap),
      space_(space),
      counts_(heap.arena().addresses(), gc::kWordSize),
      unlogged_(heap.arena().addresses(), heap.arena().reference_size()),
      written_(heap.arena()),
      overwritten_(heap.arena().addresses()),
      decrements_(heap.arena().addresses()),
      freed_by_counts_(heap.stats().Counter("freed_by_counts")),
      freed_by_marking_(heap.stats().Counter("freed_by_marking")) {}

gc::Range Counts::SlotsOf(gc::Ref object) {
  if (object.shape().is_array() && !object.shape().reference_elements) return {};
  return {object.address(), object.address() + object.size()};
}

// The second test would do alone, but the first is quicker, and settles a whole arraycopy.
gc::Filter Counts::WriteFilter() const {
  return gc::Filter()
      .SkipIfNonZero(space_.IsNew(gc::Probe::Object()))
      .SkipIfZero(unlogged_.At(gc::Probe::SlotAddress()));
}

// No thread stores to the slot until its bit is clear. So whoever clears the bit, and has read the
// slot first, has the value from the last pause.
void Counts::BeforeWrite(const gc::Mutator& mutator, gc::Slot slot) {
  const gc::Ref old = slot.Load();
  gc::host().Step();
  if (unlogged_.Update(slot.address(), [](uint64_t) { return 0; }) == 0) return;
  gc::host().Step();
  gc::host().Point("logging");
  written_.Add(mutator, slot.address());
  overwritten_.Add(old);
}

void Counts::Increment(gc::Collection& collection, gc::MarkBitmap* also,
                       const std::function<void(std::span<const gc::Ref>)>& lost) {
  heap_.BeginEra(collection, /*born_marked=*/false);
  gc::Trace trace(heap_, collection, Counting{gc::MarkOrCopy(space_), *this, also});

  const gc::ImmortalSpace& immortals = heap_.immortal_space();
  std::vector<gc::Ref> fresh;
  size_t index = 0;
  immortals.ForEachObject(immortals.count(), [&](gc::Ref object) {
    if (index++ < immortals_counted_) return;
    counts_.Store(object.address(), kStuck);
    fresh.push_back(object);
  });
  trace.Scan(fresh);
  immortals_counted_ = index;

  // A stack has no barrier, so its references are counted from one pause to the next.
  for (const gc::Ref root : roots_) overwritten_.Add(root);
  roots_.clear();
  for (gc::Thread* thread : heap_.stacks().threads()) {
    thread->VisitRoots([&](gc::Slot root) {
      trace.Visit(root);
      if (root.Load()) roots_.push_back(root.Load());
    });
  }

  // However often a slot has been written, only its first and last values matter.
  written_.Drain([&](gc::Slot slot) {
    unlogged_.Store(slot.address(), 1);
    trace.Visit(slot);
  });
  std::vector<gc::Ref> some;
  for (; overwritten_.TakeSome([&](gc::Ref old) { some.push_back(old); }); some.clear()) {
    for (const gc::Ref old : some) decrements_.Add(old);
    lost(some);
  }
  overwritten_.Trim();

  trace.Drain();
  trace.ProcessWeakReferences();
  heap_.Sweep(heap_.arena().era());
}

void Counts::Reset() {
  ForEachPieceOfHeap(heap_, [this](gc::Range piece) {
    counts_.Fill(piece, 0);
    unlogged_.Fill(piece, 0);
  });
  written_.Drain([](gc::Slot) {});
  overwritten_.Clear();
  roots_.clear();
  decrements_.Clear();
  immortals_counted_ = 0;
}

template <typename Lose>
void Counts::Drop(gc::Ref object, Lose lose) {
  gc::ForEachSlot(object, [&](gc::Slot slot) {
    if (const gc::Ref target = slot.Load()) lose(target);
  });
  unlogged_.Fill(SlotsOf(object), 0);
  space_.Drop(object);
}

// An object that dies here was unreachable at the last pause, so no mutator can be using it.
void Counts::Decrement() {
  constexpr size_t kBetweenSteps = 256;
  // A stack is quicker than the set, for as long as it is short.
  constexpr size_t kDeepest = 4096;
  std::vector<gc::Ref> stack;
  const auto push = [&](gc::Ref object) { stack.push_back(object); };
  for (size_t done = 1; !stack.empty() || decrements_.TakeSome(push); ++done) {
    if (stack.empty()) continue;
    const gc::Ref object = stack.back();
    stack.pop_back();
    if (done % kBetweenSteps == 0) gc::host().Step();
    const auto less = [](uint64_t n) { return n == kStuck ? n : n - 1; };
    const uint64_t count = counts_.Update(object.address(), less);
    heap_.arena().contracts().Require(count != 0,
                                      "an object must not lose more references than it has");
    if (count != 1) continue;
    Drop(object,
         [&](gc::Ref lost) { stack.size() < kDeepest ? push(lost) : decrements_.Add(lost); });
    ++freed_by_counts_;
  }
  decrements_.Trim();
}

void Counts::DropAllBut(gc::MarkBitmap& live) {
  const uint64_t era = heap_.arena().era() + 1;
  const gc::HeapWalk walk(heap_, {.marked_before = era, .all_before = era, .immortal_count = 0});
  // The dead need no decrements, and their memory may be reused before those would be made.
  const auto is_dead = [&](gc::Ref object) { return !live.IsMarked(object); };
  decrements_.RemoveIf(is_dead);
  for (size_t part = 0; part < walk.parts(); ++part, gc::host().Step()) {
    walk.Visit(part, [&](gc::Ref object) {
      if (!is_dead(object)) return;
      counts_.Store(object.address(), 0);
      Drop(object, [&](gc::Ref lost) {
        if (!is_dead(lost)) decrements_.Add(lost);
      });
      ++freed_by_marking_;
    });
  }
  ForEachPieceOfHeap(heap_, [&](gc::Range piece) {
    heap_.arena().InRegions(piece.begin) ? live.Clear(piece) : live.Unmark(gc::Ref(piece.begin));
  });
}

}  // namespace kelpie::plans::lxr

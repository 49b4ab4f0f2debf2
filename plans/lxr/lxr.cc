// LXR (Zhao, Blackburn and McKinley, 2022): reference counts on the Immix heap. Short pauses make
// the increments, and copy young survivors. Decrements run beside the program, and so does an
// occasional marking, which finds cycles and objects whose counts have stuck.
// docs/lxr.md has the design.

#include <memory>

#include "gc/evacuate/defragmentation.h"
#include "plans/lxr/counts.h"

namespace kelpie::plans::lxr {
namespace {

// Young objects are newer than the snapshot, and may move in any pause, so marking leaves them.
struct MarkMature : gc::TracePolicy {
  static constexpr bool kMoves = false;

  gc::Treatment Treat(gc::Ref object) const {
    return mature.IsMarked(object) ? gc::Treatment::Mark() : gc::Treatment::Leave();
  }

  const gc::MarkBitmap& mature;
};

class Lxr final : public gc::Plan {
 public:
  explicit Lxr(gc::Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "lxr"),
        counts_(heap, space_),
        reached_(heap.arena().range()),
        nursery_size_(heap.Tuning("nursery-size")),
        markings_(heap.stats().Counter("markings")),
        recounts_(heap.stats().Counter("recounts")) {
    Route(gc::Placement::kOrdinary, space_);
    SetBarriers({.reference_write = {gc::kMember<&Lxr::WriteReference>, counts_.WriteFilter(),
                                     gc::Filter::Never(), gc::kMember<&Lxr::WriteMany>,
                                     gc::kMember<&Lxr::CopyRange>},
                 .referent_read = {gc::kMember<&Lxr::ReadReferent>, gc::Filter::While(kMarking)}});
    NoteRoom();
  }

  size_t Reserve() const override { return space_.Headroom(); }

  bool ShouldStartCollection() override {
    return heap().stats().bytes_allocated.load() >= next_pause_at_.load();
  }

  void Collect(gc::Collection& collection) override {
    // Under --stress, one in two marks, and one in four counts afresh too.
    const bool stress = collection.cause() == gc::Cause::kStress && !collection.must_be_whole();
    const bool recounts = stress ? collection.number() % 4 == 0
                                 : collection.was_requested() ||
                                       collection.cause() == gc::Cause::kHeapFull ||
                                       collection.cause() == gc::Cause::kLastResort;
    if (recounts || collection.must_be_whole() ||
        (stress ? collection.number() % 2 == 0 : IsMarkingDue())) {
      CollectByMarking(collection, recounts);
      collection.set_live_bytes(live_bytes_ = occupied_bytes_);
    } else {
      collection.set_partial();
      collection.Pause("pause: increment", [&] { Increment(collection); });
    }
    collection.Phase("decrement", [&] { counts_.Decrement(); });
  }

 private:
  static constexpr uint64_t kMarking = 1;

  // The same log serves both purposes: what has been overwritten is also what a snapshot needs.
  uint64_t WriteReference(gc::Mutator& mutator, const gc::Access& access) {
    counts_.BeforeWrite(mutator, gc::Slot(access.slot));
    return access.Perform();
  }

  void WriteMany(gc::Mutator& mutator, gc::Ref /*array*/, gc::Address first,
                 std::span<const gc::Ref> values) {
    const gc::Slots slots(first, values.size());
    for (size_t i = 0; i < values.size(); ++i) {
      if (counts_.IsUnlogged(slots[i])) counts_.BeforeWrite(mutator, slots[i]);
      slots[i].Store(values[i]);
    }
  }

  bool CopyRange(gc::Mutator& /*mutator*/, const gc::RangeCopy& copy) {
    if (!counts_.AreLogged(copy.to)) return false;
    copy.Perform();
    return true;
  }

  // A referent that the program has read is strongly reachable again.
  uint64_t ReadReferent(gc::Mutator& /*mutator*/, const gc::Access& access) {
    const gc::Ref referent(access.Perform());
    if (referent && access.op != gc::Access::Op::kPeek && !marking_->Survivor(referent))
      marking_->Shade({&referent, 1});
    return referent.address();
  }

  // When mature objects have taken half of the room that the last marking left.
  bool IsMarkingDue() const { return 2 * occupied_bytes_ > live_bytes_ + heap().arena().limit(); }

  // The next pause is asked for early enough that it comes before the heap is full.
  void NoteRoom() {
    const size_t limit = heap().arena().limit();
    occupied_bytes_ = heap().arena().occupied();
    const size_t room = limit - std::min(limit, occupied_bytes_ + Reserve());
    next_pause_at_.store(heap().stats().bytes_allocated.load() +
                         std::min(nursery_size_, std::max(room / 2, limit / 32)));
  }

  void Increment(gc::Collection& collection) {
    counts_.Increment(collection, marking_ ? &reached_ : nullptr,
                      [this](std::span<const gc::Ref> lost) {
                        if (marking_) marking_->Shade(lost);
                      });
    NoteRoom();
  }

  // Marks what was reachable at its first pause. Young objects go on being collected meanwhile. But
  // decrements wait, so that no object is freed while it is on the marker's stack.
  void CollectByMarking(gc::Collection& collection, bool recounts) {
    ++markings_;
    collection.Pause("pause: take snapshot", [&] {
      Increment(collection);
      marking_ = std::make_unique<gc::Trace>(heap(), collection,
                                             MarkMature{{}, heap().arena().marks()}, &reached_);
      marking_->Shade(counts_.roots());
      marking_->VisitImmortals();
      heap().SetFlags(kMarking, true);
    });
    collection.Phase("mark", [&] {
      const auto pause = [&] {
        collection.Pause("pause: increment", [&] { Increment(collection); });
      };
      marking_->Drain({.due = [this] { return ShouldStartCollection(); }, .run = pause});
    });

    std::vector<gc::Ref> cleared;
    collection.Pause("pause: finish marking", [&] {
      Increment(collection);
      marking_->Drain();
      cleared = marking_->SettleWeakReferences();
      heap().SetFlags(kMarking, false);
      marking_.reset();
    });
    // Dropping an object reads its shape, which may be freed once references have been enqueued.
    collection.Phase("drop the unmarked", [&] { counts_.DropAllBut(reached_); });

    collection.Pause(recounts ? "pause: count afresh" : "pause: increment", [&] {
      gc::WeakReferences::Enqueue(heap().binding(), cleared, {});
      Increment(collection);
      const bool compacts = gc::IsFragmented(heap(), collection, space_);
      if (recounts || compacts) Recount(collection, compacts);
    });
  }

  // A whole Immix collection, in which every object is young again. Only this moves mature objects.
  void Recount(gc::Collection& collection, bool compacts) {
    ++recounts_;
    counts_.Reset();
    if (compacts) collection.Phase("compact", [&] { gc::Defragment(heap(), collection, space_); });
    const gc::Arena& arena = heap().arena();
    space_.BeginWholeTrace(arena.max_bytes() - std::min(arena.max_bytes(), arena.used()),
                           collection.moves_everything());
    heap().ClearMarks();
    Increment(collection);
  }

  gc::LineSpace space_;
  Counts counts_;
  gc::MarkBitmap reached_;              // By marking. The arena's marks say what is mature.
  std::unique_ptr<gc::Trace> marking_;  // Null unless it is under way.
  const size_t nursery_size_;
  std::atomic<uint64_t> next_pause_at_ = 0;  // In bytes allocated.
  size_t occupied_bytes_ = 0;                // After the last pause,
  size_t live_bytes_ = 0;                    // and after the last marking.
  std::atomic<uint64_t>& markings_;
  std::atomic<uint64_t>& recounts_;
};

const gc::PlanRegistration<Lxr> kRegistration({
    .name = "lxr",
    .summary = "reference counts on the immix heap, with concurrent marking for cycles",
    .trigger = "nursery full",
    .concurrent = true,
    .parallel = true,
    .options = {{"nursery-size", "bytes allocated between pauses, if there is room", 32 * gc::kMiB,
                 gc::kRegionSize}},
    .keeps_marks = true,
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::plans::lxr

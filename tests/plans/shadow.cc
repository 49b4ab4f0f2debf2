// A plan that checks that barriers see every store. They make each one in a shadow of the heap too,
// and a collection compares the two. It frees nothing. It also counts volatile accesses, and has
// filters that read side metadata of every width.

#include <mutex>

#include "gc/base/check.h"
#include "gc/space/side_metadata.h"
#include "gc/trace/trace.h"

namespace kelpie::gc {
namespace {

// Each entry is its granule's number, so a filter can tell whether it has read the right one.
template <unsigned kBits>
struct Numbers {
  static constexpr size_t kGranule = 64;

  explicit Numbers(const Arena& arena) : table(arena.addresses(), kGranule) {}
  void Fill(Range range) {
    for (Address at = range.begin; at < range.end; at += kGranule) table.Store(at, at / kGranule);
  }
  // Non-zero if the entry for a slot is not its granule's number.
  Filter CallIfWrong(const Filter& filter) const {
    const Probe entry = table.At(Probe::SlotAddress());
    return filter.CallIfNonZero(entry.ShiftLeft(6)
                                    .Xor(Probe::SlotAddress())
                                    .ShiftRight(6)
                                    .And(Probe::Constant(table.kMax)));
  }

  SideMetadata<kBits> table;
};

class Shadow final : public Plan {
 public:
  explicit Shadow(Heap& heap)
      : Plan(heap),
        space_(heap.arena(), "shadow"),
        shadow_(heap.arena().addresses(), kWordSize),
        volatile_reads_(heap.stats().Counter("volatile_reads")),
        volatile_writes_(heap.stats().Counter("volatile_writes")),
        collectors_writes_(heap.stats().Counter("collectors_writes")) {
    Route(Placement::kOrdinary, space_);
    Filter misread = Filter().SkipIfZero(space_.Holds(Probe::Object()));
    std::apply([&](const auto&... each) { ((misread = each.CallIfWrong(misread)), ...); },
               numbers_);
    SetBarriers({.reference_read = {Misread, misread.SkipIfZero(Probe::Constant(0))},
                 .reference_write = {Write, Filter()},
                 .primitive_read = {ReadVolatile, Filter().SkipIfZero(Probe::IsVolatile())},
                 .primitive_write = {Write, Filter()}});
  }

  void NoteNewMemory(Mutator& /*mutator*/, const Space& space, Range memory) override {
    if (&space == &space_) std::apply([&](auto&... each) { (each.Fill(memory), ...); }, numbers_);
  }

  void Collect(Collection& collection) override {
    collecting_ = true;
    Trace trace(heap(), collection, Compare{{}, *this});
    trace.VisitStacks();
    trace.VisitImmortals();
    trace.Drain();
    trace.ProcessWeakReferences();
    heap().ClearMarks();
    collecting_ = false;
  }

 private:
  struct Compare : TracePolicy {
    static constexpr bool kMoves = false;

    static Treatment Treat(Ref /*object*/) { return Treatment::Mark(); }
    void Keep(Ref object) const {
      const Shape& shape = object.shape();
      for (size_t offset = 0; offset < object.size(); offset += kWordSize) {
        const Address word = object.address() + offset;
        uint64_t difference = *At<uint64_t>(word) ^ plan.shadow_.Load(word);
        // What the allocator writes, and what a trace does.
        if (offset == 0 || (shape.is_array() && offset == shape.length_offset())) difference >>= 32;
        if (const Slot referent = object.SlotAt(shape.referent_offset);
            offset != 0 && (referent.address() & -kWordSize) == word && !referent.Load()) {
          const uint64_t mask = ~uint64_t{0} >> (64 - 8 * referent.size());
          difference &= ~(mask << 8 * (referent.address() - word));
        }
        if (shape.stage == Stage::kFinal && offset == (shape.enqueued_offset & -kWordSize))
          continue;
        if (difference == 0) continue;
        const Binding& binding = plan.heap().binding();
        Fatal("no barrier saw a store to " + binding.FieldName(shape, offset) + " of " +
              binding.TypeName(shape));
      }
    }

    Shadow& plan;
  };

  static Shadow& Of(Mutator& mutator) { return static_cast<Shadow&>(*mutator.plan); }

  static uint64_t Write(Mutator& mutator, const Access& access) {
    Shadow& plan = Of(mutator);
    if (access.is_volatile) ++plan.volatile_writes_;
    Check(!plan.collecting_, "a barrier was called in the middle of a pause");
    if (mutator.thread == &plan.heap().driver().enqueuer()) ++plan.collectors_writes_;
    const std::scoped_lock guard(plan.lock_);
    const uint64_t result = access.Perform();
    for (Address byte = access.slot; byte < access.slot + access.width; ++byte) {
      const unsigned shift = byte % kWordSize * 8;
      plan.shadow_.Update(byte, [&](uint64_t word) {
        return (word & ~(uint64_t{0xFF} << shift)) | uint64_t{*At<uint8_t>(byte)} << shift;
      });
    }
    return result;
  }

  static uint64_t ReadVolatile(Mutator& mutator, const Access& access) {
    Check(access.is_volatile, "the filter let a plain read through");
    ++Of(mutator).volatile_reads_;
    return access.Perform();
  }

  static uint64_t Misread(Mutator& /*mutator*/, const Access& /*access*/) {
    Fatal("a filter has read the wrong entry of side metadata");
  }

  MovingSpace space_;
  bool collecting_ = false;
  SpinLock lock_;
  SideMetadata<64> shadow_;
  std::tuple<Numbers<1>, Numbers<2>, Numbers<3>, Numbers<8>, Numbers<12>, Numbers<32>, Numbers<58>>
      numbers_{heap().arena(), heap().arena(), heap().arena(), heap().arena(),
               heap().arena(), heap().arena(), heap().arena()};
  std::atomic<uint64_t>& volatile_reads_;
  std::atomic<uint64_t>& volatile_writes_;
  std::atomic<uint64_t>& collectors_writes_;
};

const PlanRegistration<Shadow> kShadowPlan({
    .name = "shadow",
    .summary = "checks that barriers see every store",
    .narrow_references = true,
});

}  // namespace
}  // namespace kelpie::gc

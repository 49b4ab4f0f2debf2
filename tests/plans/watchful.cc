// A plan for testing the barrier paths that no shipped plan uses. It collects as semispace does,
// but has a second header word and every barrier, and those check what they are shown.

#include "gc/base/check.h"
#include "gc/heap/heap.h"
#include "gc/space/moving_space.h"
#include "gc/trace/copying_trace.h"

namespace kelpie::gc {
namespace {

class Watchful final : public Plan {
 public:
  explicit Watchful(Heap& heap) : Plan(heap), space_(heap.arena(), "watchful") {
    Route(Placement::kOrdinary, space_);
    heap.SetBarrierWord(3, 0x18);
    SetBarriers({{Watch<0>, SomeSlots()},
                 {Watch<1>, SomeValues()},
                 {Watch<2>, SomeSlots()},
                 {Watch<3>, SomeValues()},
                 {Watch<4>, Filter()},
                 {Watch<5>, Filter().SkipIfZero(Probe::Object())}});
  }

  size_t Reserve() const override { return space_.bytes() + kRegionSize; }

  void Collect(Collection& collection) override {
    CopyingTrace trace(heap(), collection, space_);
    trace.VisitRoots();
    trace.Drain();
    trace.ProcessWeakReferences();
    heap().Sweep(heap().arena().era());
    heap().ClearMarks();
    // Booting alone uses all of them but the one for referents.
    for (const size_t kind : {0, 1, 2, 3, 5}) Check(used_.at(kind), "a barrier is never called");
  }

 private:
  // Between them, these use every step and every operand.
  static Filter SomeSlots() {
    return Filter()
        .SkipIfNonZero(Probe::Object().Plus(Probe::Constant(kWordSize)).LoadWord())
        .CallIfZero(Probe::Object().Xor(Probe::SlotAddress()).And(Probe::BarrierWord(3)))
        .SkipIfZero(Probe::SlotAddress().ShiftRight(5).And(Probe::Constant(1)));
  }
  static Filter SomeValues() {
    return Filter()
        .CallIfNonZero(Probe::Object().LoadByte().And(Probe::Constant(0x40)))
        .SkipIfZero(
            Probe::Value().Plus(Probe::Constant(uint64_t{1} << 40)).And(Probe::Constant(0x11)));
  }

  template <size_t kKind>
  static uint64_t Watch(Mutator& mutator, const Access& access) {
    auto& plan = static_cast<Watchful&>(*mutator.plan);
    plan.used_[kKind] = true;
    const Barriers& all = plan.barriers();
    const std::array barriers = {&all.reference_read,  &all.reference_write, &all.primitive_read,
                                 &all.primitive_write, &all.referent_read,   &all.compare};
    Check(!barriers[kKind]->filter.Skips(mutator, access),
          "a compiled filter let through what it should skip");
    if (access.op != Access::Op::kCompare) {
      const Address begin = access.object.address();
      Check(access.slot > begin && access.slot + access.width <= begin + access.object.size(),
            "the slot is outside the object");
      Check(access.slot - begin != kWordSize, "the program touched the plan's header word");
      Check(access.is_reference == (kKind != 2 && kKind != 3), "it is the wrong kind of access");
      Check(!access.is_reference || access.width == plan.heap().reference_size(),
            "a reference is not as wide as its slot");
    }
    // Whatever C++ may change, compiled code must not have kept there.
    asm volatile(
        ".irp n, 0, 1, 2, 3, 7, 8, 12, 13, 14\n pcmpeqb %%xmm\\n, %%xmm\\n\n .endr\n"
        ".irp r, rcx, rdx, r8, r9, r10\n mov $-1, %%\\r\n .endr"
        :
        :
        : "xmm0", "xmm1", "xmm2", "xmm3", "xmm7", "xmm8", "xmm12", "xmm13", "xmm14", "rcx", "rdx",
          "r8", "r9", "r10");
    return access.Perform();
  }

  MovingSpace space_;
  std::array<std::atomic<bool>, 6> used_{};
};

const PlanRegistration<Watchful> kRegistration({.name = "watchful",
                                                .summary = "checks every barrier",
                                                .header_words = 2,
                                                .narrow_references = true});

}  // namespace
}  // namespace kelpie::gc

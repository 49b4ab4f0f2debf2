// Barriers. A plan writes each one once, as a function, and adds a filter that says when the call
// can be skipped. A compiler inlines the filter; everything else goes through Barrier::Run().
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "gc/model/mutator.h"
#include "gc/model/object.h"

namespace kelpie::gc {

// One access to the heap by the program. Compiled code builds these on its stack.
struct Access {
  enum class Op : uint8_t {
    kLoad,
    kPeek,  // Loads a referent only to compare it, which need not keep it alive.
    kStore,
    kExchange,
    kCompareExchange,
    kCompare,  // Are `object` and `value` the same object? There is no slot.
  };

  // An access to a reference.
  static Access To(Ref object, Slot slot, Op op, Ref value = {}, Ref expected = {}) {
    const auto width = static_cast<uint8_t>(slot.size());
    return {object, slot.address(), value.address(), expected.address(), op, width, false, true};
  }

  // Does the access, with no barrier. Returns what the slot held, except for a store; for kCompare,
  // one or zero. Narrow values are zero-extended.
  uint64_t Perform() const {
    if (!is_reference || op != Op::kStore) return PerformAny();
    Slot(slot).Store(Ref(value));
    return 0;
  }
  // The same access, to another copy of the object.
  Access On(Ref copy) const {
    return {copy, copy.address() + offset(), value, expected, op, width, is_volatile, is_reference};
  }
  size_t offset() const { return slot - object.address(); }

  Ref object = {};
  Address slot = 0;
  uint64_t value = 0;     // What is to be stored. It is zero for a load.
  uint64_t expected = 0;  // For kCompareExchange.
  Op op = Op::kLoad;
  uint8_t width = kWordSize;
  // Whether threads may synchronise by it: a volatile field, an atomic operation, or the lock and
  // hash in a header. It is also true until compiled code knows that a field is not volatile.
  bool is_volatile = false;
  // If so, `value`, `expected` and the result are whole addresses, whatever the slot's width.
  bool is_reference = false;

 private:
  uint64_t PerformAny() const;
};

// A copy of neighbouring references, by arraycopy or clone. The ranges may overlap.
struct RangeCopy {
  // With no barrier.
  void Perform() const { to.CopyFrom(from); }

  Ref object;  // The one that `to` is in.
  Slots to;
  Slots from;
};

// The parts of an access that a compiler knows to be constants.
struct KnownAccess {
  std::optional<Address> object;
  std::optional<uint64_t> value;
  std::optional<bool> is_volatile = std::nullopt;
};

// A 64-bit value computed from an access, in steps: Value().ShiftRight(16).Plus(table).LoadByte().
class Probe {
 public:
  enum class Source : uint8_t { kObject, kSlot, kValue, kBarrierWord, kConstant, kVolatile };
  enum class Op : uint8_t {
    kStart,
    kPlus,
    kAnd,
    kXor,
    kShiftRight,
    kLoadByte,
    kLoadWord,
    kLookUp,
    kShiftLeft,
    kLoadBits,
    kLoadReference
  };

  struct Operand {
    Source source = Source::kConstant;
    uint64_t number = 0;  // The constant, or which barrier word.
  };
  struct Step {
    Op op;
    Operand operand;
  };

  static Probe Object() { return Probe({Source::kObject}); }
  static Probe SlotAddress() { return Probe({Source::kSlot}); }
  static Probe Value() { return Probe({Source::kValue}); }
  // The reference that the slot holds now.
  static Probe Held() { return SlotAddress().Then(Op::kLoadReference, Constant(0)); }
  static Probe BarrierWord(unsigned index) { return Probe({Source::kBarrierWord, index}); }
  static Probe Constant(uint64_t number) { return Probe({Source::kConstant, number}); }
  // Access::is_volatile. Compilers know it, so testing it costs nothing.
  static Probe IsVolatile() { return Probe({Source::kVolatile}); }
  // Non-zero if any of these is on: see Heap::SetFlags().
  static Probe Flags(uint64_t flags) { return BarrierWord(kFlagsWord).And(Constant(flags)); }
  // Non-zero if the thread is in an AtomicBlock.
  static Probe InAtomicBlock() { return BarrierWord(kAtomicBlockWord); }

  // `other` must be a plain operand: the object, the slot, the value, a barrier word or a constant.
  Probe Plus(const Probe& other) const { return Then(Op::kPlus, other); }
  Probe And(const Probe& other) const { return Then(Op::kAnd, other); }
  Probe Xor(const Probe& other) const { return Then(Op::kXor, other); }

  Probe ShiftRight(unsigned bits) const { return Then(Op::kShiftRight, Constant(bits)); }
  Probe ShiftLeft(unsigned bits) const { return Then(Op::kShiftLeft, Constant(bits)); }
  Probe LoadByte() const { return Then(Op::kLoadByte, Constant(0)); }
  Probe LoadWord() const { return Then(Op::kLoadWord, Constant(0)); }
  // These two are for SideMetadata::At() and RegionTable::At(), which are what to call instead. The
  // first takes an address that counts bits, and is a multiple of `width`, a power of two.
  Probe LoadBits(unsigned width) const { return Then(Op::kLoadBits, Constant(width)); }
  Probe LookUp(Address table) const { return Then(Op::kLookUp, Constant(table)); }

  const std::vector<Step>& steps() const { return steps_; }
  uint64_t Evaluate(const Mutator& mutator, const Access& access) const;

  // The same probe, with the steps that depend only on constants worked out.
  Probe Folded(const KnownAccess& known) const;
  // Its value, if it is a plain constant.
  std::optional<uint64_t> constant() const;

 private:
  explicit Probe(Operand start) : steps_{{Op::kStart, start}} {}
  Probe Then(Op op, const Probe& other) const;

  std::vector<Step> steps_;
};

// Tests, tried in order until one decides. If none does, the barrier is called. Put first the test
// that skips most often: it goes in line, and the rest out of line.
class Filter {
 public:
  struct Test {
    Probe probe;
    bool when_zero;  // Which outcome decides.
    bool skip;       // And what it decides.
  };

  // What happens when no test decides.
  enum class Otherwise : uint8_t { kCall, kSkip, kLog };

  // Always skips, and so compiles to nothing.
  static Filter Never() { return Filter().Ending(Otherwise::kSkip); }
  // Skips unless one of `flags` is on. Between collections, that is all that a barrier costs.
  static Filter While(uint64_t flags) { return Filter().SkipIfZero(Probe::Flags(flags)); }

  Filter SkipIfZero(Probe probe) const { return With({std::move(probe), true, true}); }
  Filter SkipIfNonZero(Probe probe) const { return With({std::move(probe), false, true}); }
  Filter CallIfZero(Probe probe) const { return With({std::move(probe), true, false}); }
  Filter CallIfNonZero(Probe probe) const { return With({std::move(probe), false, false}); }

  // Promises that, when no test decides, all that the barrier does is SlotLog::Add() and the
  // access. Compiled code then does both itself, and calls the barrier only when its buffer is
  // full.
  Filter OtherwiseLog() const { return Ending(Otherwise::kLog); }

  // The same filter, without the tests that constants settle or make pointless.
  Filter Folded(const KnownAccess& known) const;

  const std::vector<Test>& tests() const { return tests_; }
  Otherwise otherwise() const { return otherwise_; }
  bool always_skips() const { return tests_.empty() && otherwise_ == Otherwise::kSkip; }
  bool tests_volatility() const { return tests_volatility_; }
  bool Skips(const Mutator& mutator, const Access& access) const {
    return glance_.Skips(mutator, access.object) || TestsSkip(mutator, access);
  }

  // Whether the filter skips every plain access to `object` until this mutator's next yieldpoint.
  bool SkipsAll(const Mutator& mutator, Ref object) const {
    return glance_.Skips(mutator, object) || SteadyTestsSkip(mutator, object);
  }

 private:
  // The first test, if it is of the usual kind: the object's byte in a table, a barrier word and a
  // constant, or some of those, ANDed together. This is much quicker than to interpret its steps.
  struct Glance {
    static std::optional<Glance> Of(const Test& test);

    bool Skips(const Mutator& mutator, Ref object) const {
      uint64_t value = bits;
      if (word) value &= mutator.barrier_words[*word];
      if (table != 0)
        value &= std::atomic_ref(*At<uint8_t>(table + (object.address() >> shift & mask))).load();
      return (value == 0) == when_zero;
    }

    // As they are, these never skip.
    uint64_t bits = ~uint64_t{0};
    bool when_zero = true;
    bool is_exact = false;
    std::optional<unsigned> word;
    Address table = 0;
    uint64_t shift = 0;
    uint64_t mask = 0;
  };

  bool TestsSkip(const Mutator& mutator, const Access& access) const;
  bool SteadyTestsSkip(const Mutator& mutator, Ref object) const;
  // One if the glance has stood for the first test.
  size_t glanced_tests() const { return glance_.is_exact ? 1 : 0; }
  Filter With(Test test) const;
  Filter Ending(Otherwise otherwise) const;

  Glance glance_;
  std::vector<Test> tests_;
  size_t steady_tests_ = 0;  // How many of the first depend on no slot or value.
  Otherwise otherwise_ = Otherwise::kCall;
  bool tests_volatility_ = false;
};

struct Barrier {
  // The whole barrier, the access included: it returns what Access::Perform() would. It must not
  // allocate in the heap, sleep or reach a yieldpoint.
  using Function = uint64_t (*)(Mutator&, const Access&);

  // Does what `function` would for a store of each value, into the slots from `first` on.
  using RangeFunction = void (*)(Mutator&, Ref object, Address first, std::span<const Ref> values);

  // Makes the copy, at a cost that follows the range and not each slot; or does nothing, and
  // returns false. The values are then stored as if there were no such function.
  using CopyFunction = bool (*)(Mutator&, const RangeCopy&);

  // The Function that only makes the access.
  static uint64_t Plainly(Mutator& /*mutator*/, const Access& access) { return access.Perform(); }

  explicit operator bool() const { return function != nullptr; }

  // Whether `object` may be accessed directly, in bulk, until this mutator's next yieldpoint.
  bool IsOff(const Mutator& mutator, Ref object) const {
    return !*this || !object || filter.SkipsAll(mutator, object);
  }

  uint64_t Run(Mutator& mutator, const Access& access) const {
    return !*this || filter.Skips(mutator, access) ? access.Perform() : function(mutator, access);
  }

  // Returns false if the copy has to be made by StoreRange().
  bool TryCopy(Mutator& mutator, const RangeCopy& copy) const {
    if (!IsOff(mutator, copy.object))
      return copy_function != nullptr && copy_function(mutator, copy);
    copy.Perform();
    return true;
  }

  // Stores many references at once. There is no yieldpoint among them, so keep them few.
  void StoreRange(Mutator& mutator, Ref object, Address first, std::span<const Ref> values) const;

  Function function = nullptr;
  Filter filter = {};

  // A compiler may use this filter instead when it knows that the object is *fresh*: a small
  // object, ordinary or concurrent, that the thread has allocated since its last yieldpoint.
  std::optional<Filter> fresh_filter = std::nullopt;
  // Without it, StoreRange() runs the barrier for each slot.
  RangeFunction range_function = nullptr;
  CopyFunction copy_function = nullptr;
};

// Every barrier that a plan can have. One without a function costs nothing.
struct Barriers {
  Barrier reference_read = {};
  Barrier reference_write = {};  // Stores and atomics.
  Barrier primitive_read = {};
  Barrier primitive_write = {};  // Stores and atomics, the binding's half of the header included.
  Barrier referent_read = {};    // For a weak or soft referent. Unless set, it is reference_read.
  Barrier compare = {};          // Reference equality. Either side may be null.

  // Has no effect: the stores that enqueue references always go through reference_write.
  bool on_collector_thread = false;
};

}  // namespace kelpie::gc

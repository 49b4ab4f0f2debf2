#include "gc/barrier.h"

#include <algorithm>
#include <atomic>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

template <typename T>
uint64_t PerformAs(const Access& access) {
  // Builtins and not std::atomic_ref, because a program may ask for an unaligned slot.
  T* slot = At<T>(access.slot);
  const auto value = static_cast<T>(access.value);
  auto expected = static_cast<T>(access.expected);
  switch (access.op) {
    case Access::Op::kLoad:
    case Access::Op::kPeek: return __atomic_load_n(slot, __ATOMIC_SEQ_CST);
    case Access::Op::kStore:
      // Pairs with Slot::Load(). The caller adds the fence that a volatile store needs.
      __atomic_store_n(slot, value, __ATOMIC_RELEASE);
      return 0;
    case Access::Op::kExchange: return __atomic_exchange_n(slot, value, __ATOMIC_SEQ_CST);
    case Access::Op::kCompareExchange:
      __atomic_compare_exchange_n(slot, &expected, value, false, __ATOMIC_SEQ_CST,
                                  __ATOMIC_SEQ_CST);
      return expected;
    case Access::Op::kCompare: return access.object.address() == access.value ? 1 : 0;
  }
  __builtin_unreachable();
}

uint64_t Read(Probe::Operand operand, const Mutator& mutator, const Access& access) {
  switch (operand.source) {
    case Probe::Source::kObject: return access.object.address();
    case Probe::Source::kSlot: return access.slot;
    case Probe::Source::kValue: return access.value;
    case Probe::Source::kBarrierWord: return mutator.barrier_words[operand.number];
    case Probe::Source::kConstant: return operand.number;
  }
  __builtin_unreachable();
}

// Whether the step gives the same for each access to one object, between two yieldpoints.
bool IsSteady(const Probe::Step& step) {
  return step.op != Probe::Op::kLoadByte && step.op != Probe::Op::kLoadWord &&
         step.operand.source != Probe::Source::kSlot &&
         step.operand.source != Probe::Source::kValue;
}

}  // namespace

uint64_t Access::Perform() const {
  switch (width) {
    case 1: return PerformAs<uint8_t>(*this);
    case 2: return PerformAs<uint16_t>(*this);
    case 4: return PerformAs<uint32_t>(*this);
    default: return PerformAs<uint64_t>(*this);
  }
}

Probe Probe::Then(Op op, const Probe& other) const {
  Check(other.steps_.size() == 1, "the right side of a filter's step must be a plain operand");
  Probe longer = *this;
  longer.steps_.push_back({op, other.steps_[0].operand});
  return longer;
}

uint64_t Probe::Evaluate(const Mutator& mutator, const Access& access) const {
  uint64_t result = 0;
  for (const Step& step : steps_) {
    const uint64_t operand = Read(step.operand, mutator, access);
    switch (step.op) {
      case Op::kStart: result = operand; break;
      case Op::kPlus: result += operand; break;
      case Op::kAnd: result &= operand; break;
      case Op::kXor: result ^= operand; break;
      case Op::kShiftRight: result >>= operand; break;
      case Op::kLookUp:
      case Op::kLoadByte: result = std::atomic_ref(*At<uint8_t>(result + operand)).load(); break;
      case Op::kLoadWord: result = std::atomic_ref(*At<uint64_t>(result)).load(); break;
    }
  }
  return result;
}

Filter Filter::With(Test test) const {
  for (const Probe::Step& step : test.probe.steps()) {
    Check(step.operand.source != Probe::Source::kBarrierWord || step.operand.number < kBarrierWords,
          "a filter names a barrier word that does not exist");
  }
  Filter longer = *this;
  longer.tests_.push_back(std::move(test));
  return longer;
}

bool Filter::Skips(const Mutator& mutator, const Access& access) const {
  for (const Test& test : tests_) {
    if ((test.probe.Evaluate(mutator, access) == 0) == test.when_zero) return test.skip;
  }
  return false;
}

bool Filter::SkipsAll(const Mutator& mutator, Ref object) const {
  for (const Test& test : tests_) {
    if (!std::ranges::all_of(test.probe.steps(), IsSteady)) return false;
    if ((test.probe.Evaluate(mutator, {object}) == 0) == test.when_zero) return test.skip;
  }
  return false;
}

}  // namespace kelpie::gc

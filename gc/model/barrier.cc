#include "gc/model/barrier.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <climits>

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
    case Probe::Source::kVolatile: return access.is_volatile ? 1 : 0;
  }
  __builtin_unreachable();
}

bool Loads(Probe::Op op) {
  return op == Probe::Op::kLoadByte || op == Probe::Op::kLoadWord || op == Probe::Op::kLookUp ||
         op == Probe::Op::kLoadBits || op == Probe::Op::kLoadReference;
}

uint64_t LoadBits(uint64_t bit_address, uint64_t width) {
  const Access load = {.slot = bit_address / CHAR_BIT,
                       .width = static_cast<uint8_t>((width + CHAR_BIT - 1) / CHAR_BIT)};
  return load.Perform() >> bit_address % CHAR_BIT & ~uint64_t{0} >> (64 - width);
}

inline uint64_t Apply(Probe::Op op, uint64_t so_far, uint64_t operand) {
  switch (op) {
    case Probe::Op::kStart: return operand;
    case Probe::Op::kPlus: return so_far + operand;
    case Probe::Op::kAnd: return so_far & operand;
    case Probe::Op::kXor: return so_far ^ operand;
    case Probe::Op::kShiftRight: return so_far >> operand;
    case Probe::Op::kShiftLeft: return so_far << operand;
    case Probe::Op::kLoadBits: return LoadBits(so_far, operand);
    case Probe::Op::kLookUp:
    case Probe::Op::kLoadByte: return std::atomic_ref(*At<uint8_t>(so_far + operand)).load();
    case Probe::Op::kLoadReference: return Slot(so_far).Load().address();
    case Probe::Op::kLoadWord: return std::atomic_ref(*At<uint64_t>(so_far)).load();
  }
  __builtin_unreachable();
}

// Whether the step gives the same for each access to one object, between two yieldpoints.
bool IsSteady(const Probe::Step& step) {
  return (!Loads(step.op) || step.op == Probe::Op::kLookUp) &&
         step.operand.source != Probe::Source::kSlot &&
         step.operand.source != Probe::Source::kValue;
}

}  // namespace

uint64_t Access::PerformAny() const {
  if (is_reference && width == kNarrowSize) {
    return narrowing.Decode(PerformAs<uint32_t>(
        {object, slot, narrowing.Encode(value), narrowing.Encode(expected), op}));
  }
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
  uint64_t result = Read(steps_[0].operand, mutator, access);
  for (const Step& step : std::span(steps_).subspan(1)) {
    const bool is_constant = step.operand.source == Source::kConstant;
    result = Apply(step.op, result,
                   is_constant ? step.operand.number : Read(step.operand, mutator, access));
  }
  return result;
}

std::optional<uint64_t> Probe::constant() const {
  if (steps_.size() != 1 || steps_[0].operand.source != Source::kConstant) return std::nullopt;
  return steps_[0].operand.number;
}

Probe Probe::Folded(const KnownAccess& known) const {
  Probe folded = *this;
  folded.steps_.clear();
  for (Step step : steps_) {
    const Source source = step.operand.source;
    if (source == Source::kObject && known.object)
      step.operand = {Source::kConstant, *known.object};
    if (source == Source::kValue && known.value) step.operand = {Source::kConstant, *known.value};
    if (source == Source::kVolatile && known.is_volatile)
      step.operand = {Source::kConstant, *known.is_volatile ? 1U : 0U};
    const std::optional<uint64_t> so_far = folded.constant();
    if (so_far && step.operand.source == Source::kConstant && !Loads(step.op)) {
      folded = Constant(Apply(step.op, *so_far, step.operand.number));
    } else {
      folded.steps_.push_back(step);
    }
  }
  return folded;
}

std::optional<Filter::Glance> Filter::Glance::Of(const Test& test) {
  using enum Probe::Op;
  Glance glance = {.when_zero = test.when_zero, .is_exact = true};
  std::span steps = test.probe.steps();
  if (steps[0].operand.source == Probe::Source::kObject) {
    constexpr std::array kLookingUp = {kStart, kShiftRight, kAnd, kLookUp};
    if (steps.size() < kLookingUp.size() ||
        !std::ranges::equal(steps.first(kLookingUp.size()), kLookingUp, {}, &Probe::Step::op) ||
        steps[2].operand.source != Probe::Source::kConstant) {
      return std::nullopt;
    }
    glance.shift = steps[1].operand.number;
    glance.mask = steps[2].operand.number;
    glance.table = steps[3].operand.number;
    steps = steps.subspan(kLookingUp.size());
  }
  for (const auto& [op, operand] : steps) {
    if (op != kStart && op != kAnd) return std::nullopt;
    if (operand.source == Probe::Source::kConstant) {
      glance.bits &= operand.number;
    } else if (operand.source == Probe::Source::kBarrierWord && !glance.word) {
      glance.word = operand.number;
    } else {
      return std::nullopt;
    }
  }
  return glance;
}

Filter Filter::With(Test test) const {
  Filter longer = *this;
  if (tests_.empty() && test.skip) longer.glance_ = Glance::Of(test).value_or(Glance());
  for (const Probe::Step& step : test.probe.steps()) {
    Check(step.operand.source != Probe::Source::kBarrierWord || step.operand.number < kBarrierWords,
          "a filter names a barrier word that does not exist");
    longer.tests_volatility_ |= step.operand.source == Probe::Source::kVolatile;
  }
  if (steady_tests_ == tests_.size() && std::ranges::all_of(test.probe.steps(), IsSteady))
    ++longer.steady_tests_;
  longer.tests_.push_back(std::move(test));
  return longer;
}

Filter Filter::Ending(Otherwise otherwise) const {
  Filter ended = *this;
  ended.otherwise_ = otherwise;
  return ended;
}

Filter Filter::Folded(const KnownAccess& known) const {
  const auto outcome = [](const Test& test) {
    return test.skip ? Otherwise::kSkip : Otherwise::kCall;
  };
  Filter folded = Filter().Ending(otherwise_);
  for (const Test& test : tests_) {
    Probe probe = test.probe.Folded(known);
    const std::optional<uint64_t> value = probe.constant();
    if (!value) {
      folded.tests_.push_back({std::move(probe), test.when_zero, test.skip});
    } else if ((*value == 0) == test.when_zero) {
      folded.otherwise_ = outcome(test);
      break;
    }
  }
  while (!folded.tests_.empty() && outcome(folded.tests_.back()) == folded.otherwise_)
    folded.tests_.pop_back();
  return folded;
}

bool Filter::TestsSkip(const Mutator& mutator, const Access& access) const {
  for (const Test& test : std::span(tests_).subspan(glanced_tests())) {
    if ((test.probe.Evaluate(mutator, access) == 0) == test.when_zero) return test.skip;
  }
  return otherwise_ == Otherwise::kSkip;
}

bool Filter::SteadyTestsSkip(const Mutator& mutator, Ref object) const {
  for (const Test& test : std::span(tests_).first(steady_tests_).subspan(glanced_tests())) {
    if ((test.probe.Evaluate(mutator, {object}) == 0) == test.when_zero) return test.skip;
  }
  return steady_tests_ == tests_.size() && otherwise_ == Otherwise::kSkip;
}

void Barrier::StoreRange(Mutator& mutator, Ref object, Address first,
                         std::span<const Ref> values) const {
  if (range_function != nullptr) return range_function(mutator, object, first, values);
  const Slots slots(first, values.size());
  for (size_t i = 0; i < values.size(); ++i)
    Run(mutator, Access::To(object, slots[i], Access::Op::kStore, values[i]));
}

}  // namespace kelpie::gc

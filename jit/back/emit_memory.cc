// Generator: the heap. Bump allocation and barrier filters come from the plan's description.

#include <bit>
#include <climits>

#include "jit/back/generator.h"

namespace kelpie::jit {
namespace {

namespace Inst = x86::Inst;
using AccessOp = gc::Access::Op;
using gc::Probe;
using vm::Kind;

x86::Mem AccessField(size_t offset, uint32_t size = 8) {
  return InContext(offsetof(Context, access) + offset, size);
}

x86::Mem BarrierWord(uint64_t index) {
  return InContext(offsetof(Context, barrier_words) + index * sizeof(uint64_t), 8);
}

// An int is zero-extended in its register, so the whole register is its value as a barrier sees it.
asmjit::Operand Widened(const asmjit::Operand& operand) {
  return x86::Reg::isGp(operand) ? Gp64(operand.id()) : operand;
}

// Quick code runs too seldom to repay compiling more of a write barrier's tests than this.
constexpr size_t kMostQuickTests = 3;

uint64_t RunWriteBarrier(gc::Mutator& mutator, const gc::Access& access) {
  return mutator.plan->barriers().reference_write.Run(mutator, access);
}

bool IsReferent(const Node& access) {
  return access.memory == Memory::kReferent || access.memory == Memory::kPeeked;
}

std::optional<uint64_t> ConstantReference(const Node& node) {
  if (!node.is_constant() || node.type != Type::kRef) return std::nullopt;
  return node.number;
}

}  // namespace

// The VM's own data holds whole addresses.
uint32_t Generator::WidthOfSlot(const Node& access) const {
  const bool in_heap = access.memory != Memory::kImmutable && access.memory != Memory::kRaw;
  return in_heap ? target_.layout.SizeOf(access.kind) : SizeOf(access.kind);
}

bool Generator::IsNarrow(const Node& access) const {
  return access.kind == Kind::kRef && WidthOfSlot(access) == gc::kNarrowSize;
}

void Generator::EmitNarrowLoad(Register to, const x86::Mem& slot) {
  a_.mov(Gp32(to), slot);
  if (gc::narrowing.shift != 0) a_.shl(Gp64(to), gc::narrowing.shift);
}

// What a narrow slot would hold. It may be in R11.
asmjit::Operand Generator::Encoded(const Operand& reference) {
  if (reference.isImm())
    return asmjit::Imm(gc::narrowing.Encode(reference.as<asmjit::Imm>().value()));
  if (gc::narrowing.shift == 0) return Gp32(reference.id());
  a_.mov(x86::r11, Gp64(reference.id()));
  a_.shr(x86::r11, gc::narrowing.shift);
  return x86::r11d;
}

x86::Mem Generator::AddressOf(const Node& access, Operand& base) {
  const Node& object = *access.inputs[0];
  const Node& index = *access.inputs[1];
  const uint32_t size = WidthOfSlot(access);
  const auto displacement = static_cast<int32_t>(access.number);
  if (object.is_constant() && object.type == Type::kLong && index.IsConstant(0)) {
    return Absolute(object.number + displacement, size);
  }
  const x86::Gp reg = Gp64(registers_.Use(object));
  base = reg;
  if (index.IsConstant(0)) return x86::ptr(reg, displacement, size);
  return x86::ptr(reg, Gp64(registers_.Use(index)), std::countr_zero(access.scale), displacement,
                  size);
}

const gc::Barrier* Generator::BarrierFor(const Node& access) const {
  if (access.memory == Memory::kImmutable || access.memory == Memory::kRaw) return nullptr;
  const gc::Barriers& all = target_.plan->barriers();
  const bool reads = access.op == Op::kLoad;
  const gc::Barrier& barrier = IsReferent(access) ? all.referent_read
                               : access.kind == Kind::kRef
                                   ? (reads ? all.reference_read : all.reference_write)
                                   : (reads ? all.primitive_read : all.primitive_write);
  return barrier ? &barrier : nullptr;
}

Generator::BarrierSite Generator::SiteFor(const Node& access, AccessOp op, const Operand& base,
                                          const x86::Mem& slot) const {
  // A referent is loaded afresh each time, but threads do not synchronise by it.
  const bool is_volatile = (access.is_volatile && !IsReferent(access)) || access.fenced ||
                           op == AccessOp::kCompareExchange;
  return {.op = op,
          .width = static_cast<uint8_t>(WidthOfSlot(access)),
          .object = base,
          .slot = slot,
          .value = asmjit::Imm(0),
          .known = {ConstantReference(*access.inputs[0]),
                    access.op == Op::kLoad ? 0 : ConstantReference(*access.inputs[2]), is_volatile},
          .fresh = access.to_fresh_object,
          .base_may_be_null = access.memory == Memory::kAnywhere && access.kind != Kind::kRef,
          .keep_xmm = registers_.UsesXmm(),
          .is_reference = access.kind == Kind::kRef};
}

void Generator::EmitExtendingMove(Register to, Kind kind, const Operand& from) {
  switch (kind) {
    case Kind::kBoolean:
    case Kind::kChar: a_.emit(Inst::kIdMovzx, Gp32(to), from); return;
    case Kind::kByte:
    case Kind::kShort: a_.emit(Inst::kIdMovsx, Gp32(to), from); return;
    case Kind::kFloat: a_.emit(Inst::kIdMovd, Xmm(to), from); return;
    case Kind::kDouble: a_.emit(Inst::kIdMovq, Xmm(to), from); return;
    default: a_.emit(Inst::kIdMov, GpOfSize(to, SizeOf(kind)), from); return;
  }
}

void Generator::EmitLoad(const Node& node) {
  Operand base;
  const x86::Mem slot = AddressOf(node, base);
  const Register result = registers_.DefineOverInputs(node);
  const Kind kind = node.kind;
  const gc::Barrier* barrier = BarrierFor(node);
  const auto plain = [&] {
    IsNarrow(node) ? EmitNarrowLoad(result, slot) : EmitExtendingMove(result, kind, slot);
  };
  if (barrier == nullptr) return plain();
  EmitBarriered(
      barrier,
      SiteFor(node, node.memory == Memory::kPeeked ? AccessOp::kPeek : AccessOp::kLoad, base, slot),
      plain, [=, this] { EmitExtendingMove(result, kind, GpOfSize(kR11, SizeOf(kind))); });
}

void Generator::EmitStore(const Node& node) {
  Operand base;
  const x86::Mem slot = AddressOf(node, base);
  const Node& input = *node.inputs[2];
  const gc::Barrier* barrier = BarrierFor(node);
  const size_t size = SizeOf(node.kind);
  Operand value;
  if (IsFloating(input.type)) {
    value = registers_.UseXmm(input);
    if (barrier != nullptr) {
      const x86::Gp bits = Gp(registers_.Temporary(Type::kLong), input.type);
      a_.emit(size == 4 ? Inst::kIdMovd : Inst::kIdMovq, bits, value);
      value = bits;
    }
  } else if (input.is_constant() && FitsInt32(input.number) &&
             (barrier == nullptr || input.number >= 0)) {
    value = asmjit::Imm(size < 4 ? input.number & ((1 << 8 * size) - 1) : input.number);
  } else {
    value = GpOfSize(registers_.Use(input), size);
  }
  const auto plain = [&] {
    a_.emit(!x86::Reg::isXmm(value) ? Inst::kIdMov
            : size == 4             ? Inst::kIdMovss
                                    : Inst::kIdMovsd,
            slot, IsNarrow(node) ? Encoded(value) : value);
  };
  if (barrier == nullptr) return plain();
  BarrierSite site = SiteFor(node, AccessOp::kStore, base, slot);
  site.value = Widened(value);
  EmitBarriered(barrier, site, plain, [] {});
}

void Generator::EmitCompareExchange(const Node& node) {
  registers_.Claim(kRax);
  Operand base;
  const x86::Mem slot = AddressOf(node, base);
  const x86::Gp value = registers_.UseGp(*node.inputs[2]);
  registers_.CopyTo(kRax, *node.inputs[3]);
  registers_.DefineIn(node, kRax);
  BarrierSite site = SiteFor(node, AccessOp::kCompareExchange, base, slot);
  site.value = Widened(value);
  site.expected = x86::rax;
  const auto plain = [&] {
    const x86::Gp seen = Gp(kRax, node.type);
    if (node.often_fails && compiled_->optimised) {
      const Label done = a_.newLabel();
      a_.mov(Gp(kR11, node.type), slot);
      a_.cmp(seen, Gp(kR11, node.type));
      a_.jne(SlowPath("the exchange would fail", [=, this, type = node.type] {
        a_.mov(seen, Gp(kR11, type));
        a_.jmp(done);
      }));
      a_.lock().cmpxchg(slot, value, seen);
      return void(a_.bind(done));
    }
    if (!IsNarrow(node)) return void(a_.lock().cmpxchg(slot, value, seen));
    const x86::Gp bits = Encoded(value).as<x86::Gp>();
    if (gc::narrowing.shift != 0) a_.shr(x86::rax, gc::narrowing.shift);
    a_.lock().cmpxchg(slot, bits, x86::eax);
    if (gc::narrowing.shift != 0) a_.shl(x86::rax, gc::narrowing.shift);
  };
  EmitBarriered(BarrierFor(node), site, plain, [this] { a_.mov(x86::rax, x86::r11); });
}

void Generator::EmitSame(const Node& node) {
  const x86::Gp a = registers_.UseGp(*node.inputs[0]);
  const x86::Gp b = registers_.UseGp(*node.inputs[1]);
  const x86::Gp result = Gp32(registers_.DefineOverInputs(node));
  const gc::Barrier& compare = target_.plan->barriers().compare;
  const BarrierSite site = {.op = AccessOp::kCompare,
                            .width = gc::kWordSize,
                            .object = a,
                            .slot = Absolute(0, 8),
                            .value = b,
                            .known = {.is_volatile = false},
                            .keep_xmm = registers_.UsesXmm()};
  EmitBarriered(
      compare && node.inputs[0]->type == Type::kRef ? &compare : nullptr, site,
      [&] {
        a_.cmp(a, b);
        a_.sete(result.r8());
        a_.movzx(result, result.r8());
      },
      [=, this] { a_.mov(result, x86::r11d); });
}

void Generator::EmitBarriered(const gc::Barrier* barrier, const BarrierSite& site,
                              const std::function<void()>& plain,
                              const std::function<void()>& take_result) {
  if (barrier == nullptr) return plain();
  const gc::Filter& whole =
      site.fresh && barrier->fresh_filter ? *barrier->fresh_filter : barrier->filter;
  const bool interpreted = !compiled_->optimised && whole.tests().size() > kMostQuickTests &&
                           barrier == &target_.plan->barriers().reference_write;
  // Shared with the slow path, which is emitted later.
  const auto folded =
      !interpreted && (site.known.object || site.known.value || whole.tests_volatility())
          ? std::make_shared<gc::Filter>(whole.Folded(site.known))
          : nullptr;
  const gc::Filter& filter = folded ? *folded : whole;
  if (filter.always_skips()) return plain();
  const std::span<const gc::Filter::Test> tests = filter.tests();
  const size_t in_line = !tests.empty() && tests[0].skip ? 1 : 0;
  const Label skip = a_.newLabel();
  const Label done = a_.newLabel();
  const auto slow_path = [=, this, &filter, owner = folded] {
    if (!interpreted) EmitRestOfFilter(filter, in_line, site, skip);
    EmitBarrierCall(interpreted ? RunWriteBarrier : barrier->function, site);
    take_result();
    a_.jmp(done);
  };
  const Label rest = SlowPath("barrier: the rest of the filter, and the call", slow_path);

  Annotate("barrier filter");
  if (site.base_may_be_null) {
    a_.emit(Inst::kIdTest, site.object, site.object);
    a_.jz(skip);
  }
  if (in_line != 0) {
    EmitProbe(tests[0].probe, site);
    a_.j(tests[0].when_zero ? x86::CondCode::kNZ : x86::CondCode::kZ, rest);
  } else {
    a_.jmp(rest);
  }
  a_.bind(skip);
  plain();
  a_.bind(done);
}

// Falls through if the barrier is to be called.
void Generator::EmitRestOfFilter(const gc::Filter& filter, size_t first, const BarrierSite& site,
                                 const Label& skip) {
  const Label call = a_.newLabel();
  for (const gc::Filter::Test& test : std::span(filter.tests()).subspan(first)) {
    EmitProbe(test.probe, site);
    a_.j(test.when_zero ? x86::CondCode::kZ : x86::CondCode::kNZ, test.skip ? skip : call);
  }
  if (filter.otherwise() == gc::Filter::Otherwise::kSkip) a_.jmp(skip);
  if (filter.otherwise() == gc::Filter::Otherwise::kLog) EmitSlotLogging(site, skip);
  a_.bind(call);
}

asmjit::Operand Generator::ProbeOperand(Probe::Operand source, const BarrierSite& site) {
  switch (source.source) {
    case Probe::Source::kObject: return site.object;
    case Probe::Source::kValue: return site.value;
    case Probe::Source::kBarrierWord: return BarrierWord(source.number);
    case Probe::Source::kSlot:
      // Through memory, since R11 is taken.
      a_.movq(x86::xmm15, x86::r11);
      a_.lea(x86::r11, site.slot);
      a_.mov(AccessField(offsetof(gc::Access, slot)), x86::r11);
      a_.movq(x86::r11, x86::xmm15);
      return AccessField(offsetof(gc::Access, slot));
    case Probe::Source::kVolatile: return asmjit::Imm(site.known.is_volatile == true);
    case Probe::Source::kConstant: break;
  }
  if (FitsInt32(static_cast<int64_t>(source.number))) return asmjit::Imm(source.number);
  return a_.Literal(source.number);
}

// Sets the zero flag from the probe's value. That is left where it is for as long as possible, so
// that the last load and mask become one instruction.
void Generator::EmitProbe(const Probe& probe, const BarrierSite& site) {
  const std::vector<Probe::Step>& steps = probe.steps();
  Operand value = x86::r11;
  if (steps[0].operand.source == Probe::Source::kSlot) {
    a_.lea(x86::r11, site.slot);
  } else {
    value = ProbeOperand(steps[0].operand, site);
  }
  const auto fetch = [&] {
    if (value.size() == 1 && value.isMem()) {
      a_.movzx(x86::r11d, value.as<x86::Mem>());
    } else if (value != x86::r11) {
      a_.emit(Inst::kIdMov, x86::r11, value);
    }
    value = x86::r11;
  };

  bool sets_flags = false;
  // No higher bit can be set.
  const bool is_address = steps[0].operand.source == Probe::Source::kObject ||
                          (steps[0].operand.source == Probe::Source::kValue && site.is_reference) ||
                          steps[0].operand.source == Probe::Source::kSlot;
  const uint64_t addresses = target_.layout.reference_size == gc::kNarrowSize
                                 ? std::bit_ceil(gc::narrowing.begin + gc::narrowing.size) - 1
                                 : ~uint64_t{0};
  uint64_t possible = is_address ? addresses : ~uint64_t{0};
  for (const Probe::Step& step : std::span(steps).subspan(1)) {
    const uint64_t number = step.operand.number;
    if (&step == &steps.back() && step.op == Probe::Op::kAnd && value.isMem() &&
        step.operand.source == Probe::Source::kConstant && number <= INT8_MAX) {
      a_.test(value.as<x86::Mem>().cloneResized(1), number);
      return;
    }
    const bool is_constant = step.operand.source == Probe::Source::kConstant;
    if (step.op == Probe::Op::kAnd && is_constant && (possible & ~number) == 0) continue;
    possible = step.op == Probe::Op::kShiftRight      ? possible >> number
               : step.op == Probe::Op::kLoadReference ? addresses
                                                      : ~uint64_t{0};
    fetch();
    const Operand operand = ProbeOperand(step.operand, site);
    sets_flags = step.op == Probe::Op::kPlus || step.op == Probe::Op::kAnd ||
                 step.op == Probe::Op::kXor || (step.op == Probe::Op::kShiftRight && number != 0);
    switch (step.op) {
      case Probe::Op::kPlus: a_.emit(Inst::kIdAdd, x86::r11, operand); break;
      case Probe::Op::kAnd: a_.emit(Inst::kIdAnd, x86::r11, operand); break;
      case Probe::Op::kXor: a_.emit(Inst::kIdXor, x86::r11, operand); break;
      case Probe::Op::kShiftRight: a_.shr(x86::r11, number); break;
      case Probe::Op::kShiftLeft:
        if (number != 0) a_.shl(x86::r11, number);
        break;
      case Probe::Op::kLoadBits: EmitLoadBits(number); break;
      case Probe::Op::kLoadReference:
        if (target_.layout.reference_size == gc::kNarrowSize) {
          EmitNarrowLoad(kR11, x86::dword_ptr(x86::r11));
          break;
        }
        [[fallthrough]];
      case Probe::Op::kLoadWord: value = x86::qword_ptr(x86::r11); break;
      case Probe::Op::kLoadByte:
      case Probe::Op::kLookUp:
        if (!operand.isImm()) a_.emit(Inst::kIdAdd, x86::r11, operand);
        value = x86::byte_ptr(x86::r11, operand.isImm() ? static_cast<int32_t>(number) : 0);
        break;
      case Probe::Op::kStart: break;
    }
  }
  if (value.isImm()) fetch();
  if (!sets_flags) EmitComparison(Condition::kEqual, value, asmjit::Imm(0));
}

// From the bit that R11 addresses, into R11.
void Generator::EmitLoadBits(unsigned width) {
  if (width == 1) {
    a_.bt(Absolute(0, 8), x86::r11);
    a_.setc(x86::r11b);
    a_.movzx(x86::r11d, x86::r11b);
    return;
  }
  const bool in_a_byte = width < CHAR_BIT;
  if (in_a_byte) {
    a_.movq(x86::xmm15, x86::rcx);
    a_.mov(x86::ecx, x86::r11d);
    a_.and_(x86::ecx, CHAR_BIT - 1);
  }
  a_.shr(x86::r11, std::countr_zero(unsigned{CHAR_BIT}));
  const uint32_t size = in_a_byte ? 1 : width / CHAR_BIT;
  a_.emit(size < 4 ? Inst::kIdMovzx : Inst::kIdMov, GpOfSize(kR11, std::max(size, 4U)),
          x86::ptr(x86::r11, 0, size));
  if (!in_a_byte) return;
  a_.shr(x86::r11d, x86::cl);
  a_.movq(x86::rcx, x86::xmm15);
  a_.and_(x86::r11d, (1 << width) - 1);
}

// Falls through if the mutator's buffer is full.
void Generator::EmitSlotLogging(const BarrierSite& site, const Label& logged) {
  const auto field = [](size_t offset) {
    return InContext(offsetof(Context, slot_buffer) + offset, 8);
  };
  const x86::Mem next = field(offsetof(gc::SlotBuffer, next));
  const Label full = a_.newLabel();
  Annotate("barrier: log the slot");
  a_.lea(x86::r11, site.slot);
  a_.movq(x86::xmm15, x86::r11);
  a_.mov(x86::r11, next);
  a_.cmp(x86::r11, field(offsetof(gc::SlotBuffer, end)));
  a_.je(full);
  a_.movq(x86::qword_ptr(x86::r11), x86::xmm15);
  a_.add(x86::r11, gc::kWordSize);
  a_.mov(next, x86::r11);
  a_.jmp(logged);
  a_.bind(full);
}

void Generator::EmitBarrierCall(gc::Barrier::Function function, const BarrierSite& site) {
  static_assert(offsetof(gc::Access, width) == offsetof(gc::Access, op) + 1);
  static_assert(offsetof(gc::Access, is_volatile) == offsetof(gc::Access, op) + 2);
  static_assert(offsetof(gc::Access, is_reference) == offsetof(gc::Access, op) + 3);
  a_.lea(x86::r11, site.slot);
  a_.mov(AccessField(offsetof(gc::Access, slot)), x86::r11);
  StoreWord(AccessField(offsetof(gc::Access, object)), site.object);
  StoreWord(AccessField(offsetof(gc::Access, value)), site.value);
  if (!site.expected.isNone())
    StoreWord(AccessField(offsetof(gc::Access, expected)), site.expected);
  a_.mov(AccessField(offsetof(gc::Access, op), 4),
         (site.is_reference ? 1 << 24 : 0) | (site.known.is_volatile == true ? 1 << 16 : 0) |
             site.width << 8 | static_cast<int>(site.op));
  EmitLeafStub(gc::AddressOf(function), site.keep_xmm);
}

void Generator::EmitNew(const Node& node) {
  const auto& klass = node.inputs[0]->As<vm::Class>();
  const Node& length = *node.inputs[1];
  const size_t buffer =
      offsetof(Context, buffers) +
      target_.plan->SpaceFor(klass.placement)->index() * sizeof(gc::AllocationBuffer);
  const x86::Mem cursor = InContext(buffer + offsetof(gc::AllocationBuffer, cursor), 8);
  const size_t max_length =
      klass.is_array() ? (gc::kMaxSmallObject - klass.fixed_size) / klass.element_size : 0;
  const bool fixed = length.is_constant() && static_cast<uint64_t>(length.number) <= max_length;

  const Operand count = fixed ? Operand(asmjit::Imm(length.number)) : registers_.UseGp(length);
  const x86::Gp result = Gp64(registers_.Define(node));
  const Label done = a_.newLabel();
  const Label slow = SlowPath("allocation: slow path",
                              [=, this, call = PrepareHelper(node, Helper::kNew, node.inputs)] {
                                EmitHelper(call);
                                a_.mov(result, x86::r11);
                                a_.jmp(done);
                              });

  if (notes_ != nullptr) Annotate("allocate " + klass.JavaName());
  a_.mov(result, cursor);
  if (fixed) {
    a_.lea(x86::r11, x86::ptr(result, static_cast<int32_t>(klass.SizeFor(length.number))));
  } else {
    a_.emit(Inst::kIdCmp, count, max_length);
    a_.ja(slow);
    a_.lea(x86::r11, x86::ptr(result, Gp64(count.id()), std::countr_zero(klass.element_size),
                              static_cast<int32_t>(klass.fixed_size + klass.alignment - 1)));
    a_.and_(x86::r11, -static_cast<int32_t>(klass.alignment));
  }
  a_.cmp(x86::r11, InContext(buffer + offsetof(gc::AllocationBuffer, limit), 8));
  a_.ja(slow);
  a_.mov(cursor, x86::r11);
  // So that the next part of the buffer is in the cache when it comes to be zeroed. In a
  // transaction, that would only take room.
  if (compiled_->optimised && target_.attempt_counter == 0)
    a_.prefetcht0(x86::ptr(x86::r11, gc::kZeroingStep));
  a_.mov(x86::qword_ptr(result), vm::Narrow(&klass));
  if (klass.is_array()) {
    a_.emit(Inst::kIdMov, x86::dword_ptr(result, static_cast<int32_t>(klass.length_offset())),
            count);
  }
  a_.bind(done);
}

}  // namespace kelpie::jit

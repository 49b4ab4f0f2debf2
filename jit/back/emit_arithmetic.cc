// Generator: arithmetic and conversions.

#include "jit/back/generator.h"

namespace kelpie::jit {
namespace {

namespace Inst = x86::Inst;
using vm::Kind;

asmjit::InstId ForWidth(Type type, asmjit::InstId single, asmjit::InstId twice) {
  return type == Type::kFloat ? single : twice;
}

asmjit::InstId InstructionFor(const Node& node) {
  if (IsFloating(node.type)) {
    switch (node.op) {
      case Op::kAdd: return ForWidth(node.type, Inst::kIdAddss, Inst::kIdAddsd);
      case Op::kSubtract: return ForWidth(node.type, Inst::kIdSubss, Inst::kIdSubsd);
      case Op::kMultiply: return ForWidth(node.type, Inst::kIdMulss, Inst::kIdMulsd);
      default: return ForWidth(node.type, Inst::kIdDivss, Inst::kIdDivsd);
    }
  }
  switch (node.op) {
    case Op::kAdd: return Inst::kIdAdd;
    case Op::kSubtract: return Inst::kIdSub;
    case Op::kMultiply: return Inst::kIdImul;
    case Op::kAnd: return Inst::kIdAnd;
    case Op::kOr: return Inst::kIdOr;
    case Op::kXor: return Inst::kIdXor;
    case Op::kShiftLeft: return Inst::kIdShl;
    case Op::kShiftRight: return Inst::kIdSar;
    case Op::kShiftRightUnsigned: return Inst::kIdShr;
    case Op::kRotateLeft: return Inst::kIdRol;
    case Op::kMin: return Inst::kIdCmovg;
    default: return Inst::kIdCmovl;
  }
}

}  // namespace

void Generator::EmitBinary(const Node& node) {
  const Node* a = node.inputs[0];
  const Node* b = node.inputs[1];
  const bool commutes = node.op != Op::kSubtract && node.op != Op::kDivide;
  if (commutes && !registers_.Dies(*a) && registers_.Dies(*b)) std::swap(a, b);

  if (node.op == Op::kAdd && !IsFloating(node.type) && b->is_constant() && FitsInt32(b->number)) {
    const x86::Mem sum = x86::ptr(Gp64(registers_.Use(*a)), static_cast<int32_t>(b->number));
    a_.lea(Gp(registers_.DefineOverInputs(node), node.type), sum);
    return;
  }
  const bool selects = node.op == Op::kMin || node.op == Op::kMax;
  const Operand right = selects ? registers_.UseGp(*b) : registers_.UseAny(*b);
  const Register result = registers_.DefineAsCopy(node, *a);
  if (IsFloating(node.type)) {
    a_.emit(InstructionFor(node), Xmm(result), right);
    return;
  }
  if (selects) a_.emit(Inst::kIdCmp, Gp(result, node.type), right);
  a_.emit(InstructionFor(node), Gp(result, node.type), right);
}

void Generator::EmitSelect(const Node& node) {
  const x86::Gp a = registers_.UseGp(*node.inputs[0]);
  const Operand b = registers_.UseAny(*node.inputs[1]);
  const x86::Gp if_true = registers_.UseGp(*node.inputs[2]);
  const x86::Gp result = Gp(registers_.DefineAsCopy(node, *node.inputs[3]), node.type);
  a_.cmov(EmitComparison(node.condition, a, b), result, if_true);
}

void Generator::EmitMultiplyHigh(const Node& node) {
  registers_.Claim(kRax);
  registers_.Claim(kRdx);
  const x86::Gp factor = registers_.UseGp(*node.inputs[0]);
  registers_.CopyTo(kRax, *node.inputs[1]);
  registers_.DefineIn(node, kRdx);
  a_.imul(x86::rdx, x86::rax, factor);
}

void Generator::EmitShift(const Node& node) {
  const Node& count = *node.inputs[1];
  Operand by = asmjit::Imm(count.number & (8 * WidthOf(node.type) - 1));
  if (!count.is_constant()) {
    registers_.Claim(kRcx);
    registers_.CopyTo(kRcx, count);
    by = x86::cl;
  }
  a_.emit(InstructionFor(node), Gp(registers_.DefineAsCopy(node, *node.inputs[0]), node.type), by);
}

void Generator::EmitDivision(const Node& node) {
  registers_.Claim(kRax);
  registers_.Claim(kRdx);
  const x86::Gp divisor = registers_.UseGp(*node.inputs[1]);
  registers_.CopyTo(kRax, *node.inputs[0]);
  registers_.DefineIn(node, node.op == Op::kDivide ? kRax : kRdx);

  const x86::Gp low = Gp(kRax, node.type);
  const x86::Gp high = Gp(kRdx, node.type);
  const Label done = a_.newLabel();
  a_.cmp(divisor, -1);
  a_.je(SlowPath("division by -1, which can overflow", [=, this] {
    a_.neg(low);
    a_.xor_(high, high);
    a_.jmp(done);
  }));
  a_.emit(node.type == Type::kInt ? Inst::kIdCdq : Inst::kIdCqo);
  a_.idiv(high, low, divisor);
  a_.bind(done);
}

void Generator::EmitCompare(const Node& node) {
  const Type type = node.inputs[0]->type;
  const Register a = registers_.Use(*node.inputs[0]);
  const Operand b = registers_.UseAny(*node.inputs[1]);
  const x86::Gp result = Gp32(registers_.Define(node));
  const Label done = a_.newLabel();
  if (IsFloating(type)) {
    a_.emit(ForWidth(type, Inst::kIdUcomiss, Inst::kIdUcomisd), Xmm(a), b);
    a_.mov(result, node.number);
    a_.jp(done);
  } else {
    a_.emit(Inst::kIdCmp, Gp(a, type), b);
  }
  a_.set(IsFloating(type) ? x86::CondCode::kA : x86::CondCode::kG, result.r8());
  a_.set(IsFloating(type) ? x86::CondCode::kB : x86::CondCode::kL, x86::r11b);
  a_.sub(result.r8(), x86::r11b);
  a_.movsx(result, result.r8());
  a_.bind(done);
}

void Generator::EmitUnary(const Node& node) {
  const Node& input = *node.inputs[0];
  if (node.op == Op::kReinterpret) {
    const Register from = registers_.Use(input);
    const Register to = registers_.Define(node);
    const asmjit::InstId move = WidthOf(node.type) == 4 ? Inst::kIdMovd : Inst::kIdMovq;
    IsXmm(to) ? a_.emit(move, Xmm(to), Gp(from, input.type))
              : a_.emit(move, Gp(to, node.type), Xmm(from));
    return;
  }
  const Register result = registers_.DefineAsCopy(node, input);
  if (node.op == Op::kSquareRoot) {
    a_.sqrtsd(Xmm(result), Xmm(result));
  } else if (node.op == Op::kReverseBytes) {
    a_.bswap(Gp(result, node.type));
  } else if (IsFloating(node.type)) {
    a_.movsd(x86::xmm15, a_.Literal(uint64_t{1} << (8 * WidthOf(node.type) - 1)));
    a_.xorps(Xmm(result), x86::xmm15);
  } else {
    a_.neg(Gp(result, node.type));
  }
}

// BSF and BSR, as not every x86-64 has TZCNT and LZCNT.
void Generator::EmitBitCount(const Node& node) {
  const Type type = node.inputs[0]->type;
  const uint32_t bits = 8 * WidthOf(type);
  const x86::Gp input = registers_.UseGp(*node.inputs[0]);
  const x86::Gp result = Gp(registers_.DefineOverInputs(node), type);
  if (node.op == Op::kPopCount) {
    a_.popcnt(result, input);
    return;
  }
  const bool leading = node.op == Op::kLeadingZeros;
  a_.mov(x86::r11d, leading ? 2 * bits - 1 : bits);
  a_.emit(leading ? Inst::kIdBsr : Inst::kIdBsf, result, input);
  a_.cmovz(result.r32(), x86::r11d);
  if (leading) a_.xor_(result.r32(), bits - 1);
}

void Generator::EmitConvert(const Node& node) {
  const Type from = node.inputs[0]->type;
  if (IsFloating(from) && !IsFloating(node.type)) return EmitTruncate(node);
  const Register input = registers_.Use(*node.inputs[0]);
  const Register result = registers_.DefineOverInputs(node);
  if (IsFloating(from)) {
    a_.emit(ForWidth(from, Inst::kIdCvtss2sd, Inst::kIdCvtsd2ss), Xmm(result), Xmm(input));
  } else if (IsFloating(node.type)) {
    // Clearing it first breaks the dependence on what the register held.
    a_.xorps(Xmm(result), Xmm(result));
    a_.emit(ForWidth(node.type, Inst::kIdCvtsi2ss, Inst::kIdCvtsi2sd), Xmm(result),
            Gp(input, from));
  } else if (node.kind == Kind::kLong) {
    a_.movsxd(Gp64(result), Gp32(input));
  } else {
    EmitExtendingMove(result, node.kind, GpOfSize(input, SizeOf(node.kind)));
  }
}

// For NaN or out of range, the processor gives the least value, where Java wants zero or the
// nearest.
void Generator::EmitTruncate(const Node& node) {
  const Type from = node.inputs[0]->type;
  const x86::Xmm input = registers_.UseXmm(*node.inputs[0]);
  const x86::Gp result = Gp(registers_.Define(node), node.type);
  const Label done = a_.newLabel();
  a_.emit(ForWidth(from, Inst::kIdCvttss2si, Inst::kIdCvttsd2si), result, input);
  a_.cmp(result, 1);
  a_.jo(SlowPath("conversion out of range", [=, this] {
    const Label ordered = a_.newLabel();
    a_.xorps(x86::xmm15, x86::xmm15);
    a_.emit(ForWidth(from, Inst::kIdUcomiss, Inst::kIdUcomisd), input, x86::xmm15);
    a_.jnp(ordered);
    a_.xor_(result, result);
    a_.jmp(done);
    a_.bind(ordered);
    a_.jb(done);
    a_.not_(result);
    a_.jmp(done);
  }));
  a_.bind(done);
}

}  // namespace kelpie::jit

// Generator: the loops of jit/vector_loop.h.

#include <bit>

#include "jit/back/generator.h"
#include "jit/vector_loop.h"

namespace kelpie::jit {
namespace {

namespace Inst = x86::Inst;
using vm::Kind;
using What = VectorStep::What;

asmjit::InstId InstructionFor(Op op, Type type) {
  const auto of = [type](std::array<asmjit::InstId, 4> for_each_type) {
    return for_each_type[static_cast<size_t>(type) - static_cast<size_t>(Type::kInt)];
  };
  switch (op) {
    case Op::kAdd: return of({Inst::kIdVpaddd, Inst::kIdVpaddq, Inst::kIdVaddps, Inst::kIdVaddpd});
    case Op::kSubtract:
      return of({Inst::kIdVpsubd, Inst::kIdVpsubq, Inst::kIdVsubps, Inst::kIdVsubpd});
    case Op::kMultiply: return of({Inst::kIdVpmulld, 0, Inst::kIdVmulps, Inst::kIdVmulpd});
    case Op::kDivide: return of({0, 0, Inst::kIdVdivps, Inst::kIdVdivpd});
    case Op::kAnd: return Inst::kIdVpand;
    case Op::kOr: return Inst::kIdVpor;
    case Op::kXor: return Inst::kIdVpxor;
    case Op::kShiftLeft: return of({Inst::kIdVpslld, Inst::kIdVpsllq});
    case Op::kShiftRight: return Inst::kIdVpsrad;
    case Op::kShiftRightUnsigned: return of({Inst::kIdVpsrld, Inst::kIdVpsrlq});
    case Op::kMin: return Inst::kIdVpminsd;
    default: return Inst::kIdVpmaxsd;
  }
}

// XMM15 and R11 are scratch.
class StepEmitter {
 public:
  StepEmitter(Assembler& a, const VectorLoop& loop, const x86::Gp& counter,
              std::span<const asmjit::Operand> inputs, std::span<const Register> registers)
      : a_(a), loop_(loop), counter_(counter), inputs_(inputs), registers_(registers) {}

  void EmitAll(What first, What last) {
    for (const VectorStep& step : loop_.steps) {
      if (step.what >= first && step.what <= last) Emit(step);
    }
  }

 private:
  // Where some lanes are longs, the ints fill only half a register.
  x86::Vec Vector(uint8_t number, Type type) const {
    const x86::Xmm half = Xmm(registers_[number]);
    return loop_.lanes * WidthOf(type) == VectorLoop::kBytes ? x86::Vec(half.ymm())
                                                             : x86::Vec(half);
  }

  static x86::Mem SumOf(const VectorStep& step) {
    return InContext(offsetof(Context, arguments) + step.number * sizeof(uint64_t),
                     WidthOf(step.type));
  }

  x86::Mem Elements(const VectorStep& step) {
    x86::Gp index = counter_;
    if (step.offset != 0) {
      a_.mov(x86::r11d, counter_);
      a_.emit(Inst::kIdAdd, x86::r11d, inputs_[step.offset]);
      index = x86::r11d;
    }
    const uint32_t size = SizeOf(step.kind);
    return x86::ptr(Gp64(inputs_[step.input].id()), index.r64(), std::countr_zero(size),
                    step.number, size * loop_.lanes);
  }

  void Broadcast(const x86::Vec& to, Type type, asmjit::Operand from) {
    const bool wide = WidthOf(type) == sizeof(int64_t);
    if (from.isImm()) from = a_.Literal(from.as<asmjit::Imm>().value(), WidthOf(type));
    if (x86::Reg::isGp(from)) {
      a_.emit(wide ? Inst::kIdVmovq : Inst::kIdVmovd, to.xmm(), from);
      from = to.xmm();
    }
    a_.emit(wide ? Inst::kIdVpbroadcastq : Inst::kIdVpbroadcastd, to, from);
  }

  void Emit(const VectorStep& step) {
    const x86::Vec result = Vector(step.result, step.type);
    switch (step.what) {
      case What::kBroadcast: return Broadcast(result, step.type, inputs_[step.input]);
      case What::kStartSum:
        if (step.op != Op::kAdd && step.op != Op::kXor)
          return Broadcast(result, step.type, SumOf(step));
        a_.vpxor(result, result, result);
        return;
      case What::kCounter: {
        const x86::Vec lanes = result.isYmm() ? x86::Vec(x86::ymm15) : x86::Vec(x86::xmm15);
        Broadcast(result, Type::kInt, counter_);
        a_.vpmovzxbd(lanes, a_.Literal(0x0706050403020100).cloneResized(loop_.lanes));
        a_.vpaddd(result, result, lanes);
        return;
      }
      case What::kLoad: return Load(step, result);
      case What::kStore: return Store(step, result);
      case What::kCompute: return Compute(step, result);
      case What::kEndSum: return EndSum(step);
    }
  }

  void Load(const VectorStep& step, const x86::Vec& result) {
    const asmjit::InstId load = step.kind == Kind::kBoolean ? Inst::kIdVpmovzxbd
                                : step.kind == Kind::kByte  ? Inst::kIdVpmovsxbd
                                : step.kind == Kind::kChar  ? Inst::kIdVpmovzxwd
                                : step.kind == Kind::kShort ? Inst::kIdVpmovsxwd
                                                            : Inst::kIdVmovdqu;
    a_.emit(load, result, Elements(step));
  }

  // Keeps the low bytes of each int, and extends them.
  void Truncate(const x86::Vec& to, const x86::Vec& from, size_t bytes, bool is_signed) {
    const size_t lost = 8 * (sizeof(int32_t) - bytes);
    a_.emit(Inst::kIdVpslld, to, from, lost);
    a_.emit(is_signed ? Inst::kIdVpsrad : Inst::kIdVpsrld, to, to, lost);
  }

  void Store(const VectorStep& step, const x86::Vec& spare) {
    const size_t size = SizeOf(step.kind);
    const x86::Vec value = Vector(step.a, step.type);
    if (size >= sizeof(int32_t)) return void(a_.vmovdqu(Elements(step), value));
    Truncate(spare, value, size, /*is_signed=*/false);
    const x86::Xmm packed = spare.xmm();
    if (spare.isYmm()) a_.vextracti128(x86::xmm15, spare, 1);
    a_.vpackusdw(packed, packed, x86::xmm15);
    if (size == 1) a_.vpackuswb(packed, packed, packed);
    const size_t bytes = size * loop_.lanes;
    const x86::Mem elements = Elements(step);
    a_.emit(bytes == 4   ? Inst::kIdVmovd
            : bytes == 8 ? Inst::kIdVmovq
                         : Inst::kIdVmovdqu,
            elements, packed);
  }

  void Compute(const VectorStep& step, const x86::Vec& result) {
    const x86::Vec a = Vector(step.a, step.from);
    if (step.op == Op::kConvert) {
      Convert(step, result, a);
    } else if (step.op == Op::kReinterpret) {
      a_.vmovdqa(result, a);
    } else if (step.op == Op::kSquareRoot) {
      a_.vsqrtpd(result, a);
    } else if (IsShift(step.op)) {
      a_.emit(InstructionFor(step.op, step.type), result, a,
              step.number & (8 * WidthOf(step.type) - 1));
    } else {
      a_.emit(InstructionFor(step.op, step.type), result, a, Vector(step.b, step.type));
    }
  }

  void Convert(const VectorStep& step, const x86::Vec& result, const x86::Vec& a) {
    const bool of_int = step.from == Type::kInt;
    switch (step.kind) {
      case Kind::kLong: a_.vpmovsxdq(result, a); return;
      case Kind::kFloat:
        a_.emit(of_int ? Inst::kIdVcvtdq2ps : Inst::kIdVcvtpd2ps, result, a);
        return;
      case Kind::kDouble:
        a_.emit(of_int ? Inst::kIdVcvtdq2pd : Inst::kIdVcvtps2pd, result, a);
        return;
      default:
        Truncate(result, a, SizeOf(step.kind),
                 step.kind == Kind::kByte || step.kind == Kind::kShort);
    }
  }

  // Folds the upper half onto the lower, until there is one lane.
  void EndSum(const VectorStep& step) {
    const x86::Vec whole = Vector(step.a, step.type);
    const x86::Xmm sum = whole.xmm();
    const auto combine = [&] { a_.emit(InstructionFor(step.op, step.type), sum, sum, x86::xmm15); };
    for (uint32_t half = whole.size() / 2; half >= WidthOf(step.type); half /= 2) {
      half == sum.size() ? a_.vextracti128(x86::xmm15, whole, 1)
                         : a_.vpsrldq(x86::xmm15, sum, half);
      combine();
    }
    const asmjit::InstId move = step.type == Type::kInt ? Inst::kIdVmovd : Inst::kIdVmovq;
    a_.emit(move, x86::xmm15, SumOf(step));
    combine();
    a_.emit(move, SumOf(step), sum);
  }

  Assembler& a_;
  const VectorLoop& loop_;
  const x86::Gp counter_;
  const std::span<const asmjit::Operand> inputs_;
  const std::span<const Register> registers_;
};

}  // namespace

void Generator::EmitVectorLoop(const Node& node) {
  const auto& loop = node.As<VectorLoop>();
  std::vector<Operand> inputs = {{}, registers_.UseAny(*node.inputs[1])};
  for (const Node* input : node.inputs.subspan(2))
    inputs.push_back(input->type == Type::kRef ? registers_.UseGp(*input)
                                               : registers_.UseAny(*input));
  std::vector<Register> vectors(loop.registers);
  for (Register& vector : vectors) vector = registers_.Temporary(Type::kDouble);
  const x86::Gp counter = Gp32(registers_.Temporary(Type::kInt));
  registers_.CopyTo(counter.id(), *node.inputs[0]);
  registers_.DefineIn(node, counter.id());
  StepEmitter steps(a_, loop, counter, inputs, vectors);

  const Label turn = a_.newLabel();
  const Label end = a_.newLabel();
  const Label done = a_.newLabel();
  // Once the counter is at most the limit, the difference has no sign.
  const auto compare_turns_left = [&] {
    a_.emit(Inst::kIdMov, x86::r11d, inputs[1]);
    a_.sub(x86::r11d, counter);
    a_.cmp(x86::r11d, loop.lanes);
  };
  Annotate("vector loop");
  a_.emit(Inst::kIdCmp, counter, inputs[1]);
  a_.jge(done);
  compare_turns_left();
  a_.jb(done);
  steps.EmitAll(What::kBroadcast, What::kStartSum);
  a_.align(asmjit::AlignMode::kCode, 16);
  a_.bind(turn);
  steps.EmitAll(What::kCounter, What::kCompute);
  a_.add(counter, loop.lanes);
  EmitPollTest();
  a_.jb(end);
  compare_turns_left();
  a_.jae(turn);
  a_.bind(end);
  steps.EmitAll(What::kEndSum, What::kEndSum);
  // Or the SSE instructions that follow would be slow.
  a_.vzeroupper();
  a_.bind(done);
}

}  // namespace kelpie::jit

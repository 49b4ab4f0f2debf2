// Parser: the operand stack, arithmetic and jumps.

#include <algorithm>
#include <array>
#include <bit>
#include <map>

#include "jit/front/parser.h"

namespace kelpie::jit {
namespace {

using vm::Kind;
using Code = vm::Instruction::Op;

Op BinaryFor(Code op) {
  switch (op) {
    case Code::kAdd: return Op::kAdd;
    case Code::kSubtract: return Op::kSubtract;
    case Code::kMultiply: return Op::kMultiply;
    case Code::kDivide: return Op::kDivide;
    case Code::kRemainder: return Op::kRemainder;
    case Code::kShiftLeft: return Op::kShiftLeft;
    case Code::kShiftRight: return Op::kShiftRight;
    case Code::kShiftRightUnsigned: return Op::kShiftRightUnsigned;
    case Code::kAnd: return Op::kAnd;
    case Code::kOr: return Op::kOr;
    default: return Op::kXor;
  }
}

int64_t BitsFor(Kind kind, int32_t value) {
  if (kind == Kind::kFloat) return std::bit_cast<int32_t>(static_cast<float>(value));
  return kind == Kind::kDouble ? std::bit_cast<int64_t>(static_cast<double>(value)) : value;
}

}  // namespace

void Parser::Push(Node* value) {
  state_.push_back(value);
  if (value->type == Type::kLong || value->type == Type::kDouble) state_.push_back(nullptr);
}

Node* Parser::Pop(Kind kind) {
  if (IsWide(kind)) state_.pop_back();
  Node* value = state_.back();
  state_.pop_back();
  return value;
}

void Parser::Execute(const Instruction& instruction) {
  const Kind kind = instruction.kind;
  const uint16_t index = instruction.index;
  switch (instruction.op) {
    case Code::kNop: return;
    case Code::kConstant: return Push(b_.Constant(TypeOf(kind), BitsFor(kind, instruction.value)));
    case Code::kLoadConstant: return LoadConstant(index);
    case Code::kLoad: return Push(state_[index]);
    case Code::kStore: {
      Node* value = Pop(kind);
      state_[index] = value;
      return;
    }
    case Code::kIncrement:
      state_[index] = b_.Binary(Op::kAdd, state_[index], b_.Int(instruction.value));
      return;
    case Code::kArrayLoad: {
      Node* element = PopInt();
      return Push(b_.LoadElement(kind, PopRef(), element));
    }
    case Code::kArrayStore: return StoreElement(kind);
    case Code::kPop: return state_.resize(state_.size() - index);
    case Code::kDuplicate: {
      const State top(state_.end() - index, state_.end());
      state_.insert(state_.end() - index - instruction.value, top.begin(), top.end());
      return;
    }
    case Code::kSwap: return std::swap(state_.back(), state_[state_.size() - 2]);
    case Code::kIfZero:
    case Code::kIfCompare: return ExecuteIf(instruction);
    // The flow graph knows where a subroutine returns to, so the address itself is never used.
    case Code::kJsr: Push(b_.Null()); [[fallthrough]];
    case Code::kRet:
    case Code::kGoto: return JumpTo(block_->successors[0]);
    case Code::kSwitch: return ExecuteSwitch(instruction);
    case Code::kReturn: return Leave(kind != Kind::kVoid ? Pop(kind) : nullptr);
    case Code::kGetStatic:
    case Code::kPutStatic:
    case Code::kGetField:
    case Code::kPutField: return AccessField(instruction);
    case Code::kInvokeVirtual:
    case Code::kInvokeSpecial:
    case Code::kInvokeStatic:
    case Code::kInvokeInterface:
    case Code::kInvokeDynamic: return Invoke(instruction);
    case Code::kNew: return Push(b_.New(Resolve(bci_), b_.Int(0)));
    case Code::kNewRefArray: return Push(b_.New(Resolve(bci_), PopInt()));
    case Code::kNewArray:
      return Push(b_.New(b_.Pointer(&b_.target().runtime->PrimitiveArray(kind)), PopInt()));
    case Code::kNewMultiArray: return NewMultiArray(instruction.value);
    case Code::kCheckCast: return Push(Cast(PopRef()));
    case Code::kInstanceOf: {
      Node* object = PopRef();
      return Push(
          WithClassUnlessNull(object, [&](Node* klass) { return b_.InstanceOf(object, klass); }));
    }
    case Code::kArrayLength: return Push(b_.LengthOf(PopRef()));
    case Code::kThrow: b_.NullCheck(state_.back()); return Throw(PopRef());
    case Code::kMonitorEnter: return b_.Lock(PopRef(), /*for_method=*/false);
    case Code::kMonitorExit: return b_.Unlock(PopRef(), /*for_method=*/false);
    default: return ExecuteArithmetic(instruction);
  }
}

void Parser::ExecuteArithmetic(const Instruction& instruction) {
  const Code op = instruction.op;
  const Kind kind = instruction.kind;
  if (op == Code::kNegate) return Push(b_.Append(Op::kNegate, TypeOf(kind), {Pop(kind)}));
  if (op == Code::kConvert) return Push(b_.Convert(Pop(kind), instruction.to));
  Node* b = Pop(instruction.is_shift() ? Kind::kInt : kind);
  Node* a = Pop(kind);
  if (op == Code::kCompare) {
    Node* order = b_.Append(Op::kCompare, Type::kInt, {a, b});
    order->number = instruction.value;
    return Push(order);
  }
  const bool divides = op == Code::kDivide || op == Code::kRemainder;
  Push(divides ? b_.Divide(BinaryFor(op), a, b) : b_.Binary(BinaryFor(op), a, b));
}

void Parser::ExecuteIf(const Instruction& instruction) {
  static_assert(static_cast<Condition>(vm::Comparison::kLessEqual) == Condition::kLessEqual);
  auto condition = static_cast<Condition>(instruction.comparison);
  Node* b = instruction.op == Code::kIfZero ? b_.Constant(TypeOf(instruction.kind), 0)
                                            : Pop(instruction.kind);
  Node* a = Pop(instruction.kind);
  const std::array operands = {a, b};
  if (instruction.kind == Kind::kRef) b_.ApplyCompareBarrier(condition, a, b);
  Branch(condition, a, b, std::span(operands).first(instruction.op == Code::kIfZero ? 1 : 2));
}

// Knowing the class of an array of references makes the check of the value cheap, or needless.
void Parser::StoreElement(Kind kind) {
  Node* value = Pop(kind);
  Node* index = PopInt();
  Node* array = PopRef();
  if (kind == Kind::kRef && !value->IsConstant(0)) {
    b_.NullCheck(array);
    RecordClass(array);
    array = AssumeClass(array, std::array{array, index, value});
  }
  b_.StoreElement(kind, array, index, value);
}

void Parser::ExecuteSwitch(const Instruction& instruction) {
  Node* key = PopInt();
  const std::vector<Instruction::Case> cases = instruction.Cases(code_.bytes);
  if (key->is_constant()) {
    const auto found = std::ranges::find(cases, key->number, &Instruction::Case::key);
    return JumpTo(block_->successors[found != cases.end() ? 1 + (found - cases.begin()) : 0]);
  }
  // One edge to each target, however many keys lead there.
  std::map<uint32_t, uint32_t> edge_to;
  std::vector<Block*> successors;
  const auto edge = [&](uint32_t target) {
    const auto [entry, added] = edge_to.try_emplace(target, successors.size());
    if (added) successors.push_back(Arrive(target, state_, frequency_));
    return entry->second;
  };
  edge(block_->successors[0]);
  const std::span<SwitchCase> table = b_.graph().NewArray<SwitchCase>(cases.size());
  for (size_t i = 0; i < cases.size(); ++i)
    table[i] = {cases[i].key, edge(block_->successors[1 + i])};
  b_.Switch(key, table, successors);
}

}  // namespace kelpie::jit

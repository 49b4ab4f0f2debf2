#include "jit/back/registers.h"

#include <algorithm>
#include <bit>

#include "gc/base/check.h"

namespace kelpie::jit {

Registers::RegisterSet Registers::Allocatable(Type type) const {
  constexpr RegisterSet kReserved = 1U << kRsp | 1U << kR11 | 1U << kR15 | 1U << kXmm15;
  return (IsFloating(type) ? 0xFFFF0000 : 0x0000FFFF) & ~kReserved &
         ~(reserves_rbp_ ? 1U << x86::rbp.id() : 0);
}

Registers::RegisterSet Registers::FreeAmong(RegisterSet registers) const {
  for (RegisterSet left = registers; left != 0; left &= left - 1) {
    const int reg = std::countr_zero(left);
    if (holders_[reg] != nullptr) registers &= ~(1U << reg);
  }
  return registers;
}

Registers::Registers(Assembler& a, const Graph& graph, bool reserves_rbp)
    : a_(a),
      liveness_(graph),
      reserves_rbp_(reserves_rbp),
      values_(graph.node_count()),
      entry_homes_(graph.blocks.size()),
      has_homes_(graph.blocks.size()) {
  graph.ForEachNode([this](const Node& node) {
    if (node.is_call()) NoteCall(node);
    for (const Node* input : node.inputs) {
      if (node.op == Op::kPhi) values_[input->id].feeds = &node;
      if (node.op == Op::kReturn) values_[input->id].hint = ResultRegister(input->type);
    }
  });
}

void Registers::NoteCall(const Node& call) {
  ArgumentPlacer placer;
  for (const Node* argument : call.arguments()) {
    const Register reg = placer.Next(IsFloating(argument->type)).reg;
    Register& hint = values_[argument->id].hint;
    if (hint == kNoRegister && !call.block->cold) hint = reg;
  }
  outgoing_words_ = std::max<uint32_t>(outgoing_words_, placer.stack_words());
}

void Registers::BeginBlock(const Block& block) {
  block_ = &block;
  now_ = liveness_.ExtentOf(block).first + 1;
  holders_ = {};
  locked_ = 0;
  references_.clear();
  const std::vector<Node*>& live = liveness_.LiveInto(block);
  const std::vector<Home>& homes = entry_homes_[block.index];
  for (size_t i = 0; i < homes.size(); ++i) {
    Track(i < live.size() ? *live[i] : *block.phis[i - live.size()], homes[i]);
  }
  ComputeDeaths(block);
}

void Registers::ComputeDeaths(const Block& block) {
  uint32_t at = liveness_.ExtentOf(block).first;
  for (const Node* node : block.nodes) {
    values_[node->id].dies_at = ++at;
    for (const Node* input : node->inputs) values_[input->id].dies_at = at;
  }
  for (const Block* successor : block.successors) {
    for (const Node* value : liveness_.LiveInto(*successor))
      values_[value->id].dies_at = Liveness::kNever;
    if (successor->phis.empty()) continue;
    const size_t edge = successor->EdgeFrom(block);
    for (const Node* phi : successor->phis)
      values_[phi->inputs[edge]->id].dies_at = Liveness::kNever;
  }
}

void Registers::Track(const Node& value, Home home) {
  static_cast<Home&>(values_[value.id]) = home;
  if (home.reg != kNoRegister) holders_[home.reg] = &value;
  if (value.type == Type::kRef) references_.push_back(&value);
}

void Registers::EndNode(const Node& node) {
  const auto release = [this](const Node* value) {
    const Register reg = values_[value->id].reg;
    if (Dies(*value) && reg != kNoRegister && holders_[reg] == value) holders_[reg] = nullptr;
  };
  std::ranges::for_each(node.inputs, release);
  release(&node);
  locked_ = 0;
  ++now_;
}

Place Registers::SlotOf(const Node& value) {
  uint32_t& slot = values_[value.id].slot;
  if (slot == ~0U) {
    const Liveness::Interval hull = liveness_.HullOf(value);
    slot = std::ranges::find_if_not(slot_hulls_, [&](auto taken) { return taken.Overlaps(hull); }) -
           slot_hulls_.begin();
    if (slot == slot_hulls_.size()) slot_hulls_.push_back(hull);
    slot_hulls_[slot].Cover(hull);
  }
  return Place::InFrame(outgoing_words_ + slot);
}

Place Registers::PlaceOf(const Node& value) {
  const Register reg = value.op == Op::kContext ? kR15 : values_[value.id].reg;
  return reg != kNoRegister ? Place::InRegister(reg) : SlotOf(value);
}

void Registers::AddMove(ParallelMove& moves, Place to, const Node& value) {
  if (value.is_constant()) return moves.AddConstant(to, value);
  moves.Add(to, PlaceOf(value));
}

void Registers::CopyTo(Register reg, const Node& value) {
  if (value.is_constant()) return a_.MoveConstant(reg, value);
  EmitMove(a_, Place::InRegister(reg), PlaceOf(value));
}

void Registers::Save(const Node& value) {
  if (!std::exchange(values_[value.id].in_slot, true)) EmitMove(a_, SlotOf(value), PlaceOf(value));
}

void Registers::Evict(Register reg) {
  const Node* value = std::exchange(holders_[reg], nullptr);
  Save(*value);
  values_[value->id].reg = kNoRegister;
}

Register Registers::Preference(const Node& value) const {
  const Value& info = values_[value.id];
  // A phi's hint is the register that it has, once an edge has given it one.
  return info.feeds != nullptr && has_homes_[info.feeds->block->index]
             ? values_[info.feeds->id].hint
             : info.hint;
}

Register Registers::NeededLast(RegisterSet occupied) const {
  Register best = kNoRegister;
  uint32_t furthest = 0;
  for (RegisterSet left = occupied; left != 0; left &= left - 1) {
    const auto reg = static_cast<Register>(std::countr_zero(left));
    const uint32_t next = liveness_.NextHotUse(*holders_[reg], now_);
    if (next > furthest || (next == furthest && values_[holders_[reg]->id].in_slot)) {
      furthest = next;
      best = reg;
    }
  }
  return best;
}

Register Registers::Take(Type type, Register preferred) {
  const RegisterSet candidates = Allocatable(type) & ~locked_;
  gc::Check(candidates != 0, "one instruction needs too many registers");
  const RegisterSet free = FreeAmong(candidates);
  Register best = preferred;
  if (free == 0) {
    best = NeededLast(candidates);
    Evict(best);
  } else if (preferred == kNoRegister || (free >> preferred & 1) == 0) {
    // From the top, which leaves the registers that arguments and divisions want until last.
    best = std::bit_width(free) - 1;
  }
  locked_ |= 1U << best;
  return best;
}

Register Registers::Temporary(Type type) { return Take(type, kNoRegister); }

void Registers::Claim(Register reg) {
  locked_ |= 1U << reg;
  const Node* value = holders_[reg];
  if (value == nullptr) return;
  const RegisterSet free = FreeAmong(Allocatable(value->type) & ~locked_ & ~(1U << kRdx));
  if (free == 0) return Evict(reg);
  const auto other = static_cast<Register>(std::countr_zero(free));
  EmitMove(a_, Place::InRegister(other), Place::InRegister(reg));
  holders_[other] = std::exchange(holders_[reg], nullptr);
  values_[value->id].reg = other;
}

Register Registers::Use(const Node& value) {
  if (value.op == Op::kContext) return kR15;
  if (value.is_constant()) {
    const Register reg = Temporary(value.type);
    a_.MoveConstant(reg, value);
    return reg;
  }
  Value& info = values_[value.id];
  if (info.reg == kNoRegister) {
    const Register reg = Take(value.type, Preference(value));
    EmitMove(a_, Place::InRegister(reg), SlotOf(value));
    holders_[info.reg = reg] = &value;
  }
  locked_ |= 1U << info.reg;
  return info.reg;
}

asmjit::Operand Registers::UseGpOrImmediate(const Node& value) {
  if (value.is_constant() && FitsInt32(value.number)) return asmjit::Imm(value.number);
  return UseGp(value);
}

asmjit::Operand Registers::UseAny(const Node& value) {
  const bool floating = IsFloating(value.type);
  if (value.is_constant() && (floating || !FitsInt32(value.number))) {
    return a_.Literal(value.number, WidthOf(value.type));
  }
  if (value.is_value() && values_[value.id].reg == kNoRegister)
    return SlotOf(value).memory(WidthOf(value.type));
  return floating ? UseXmm(value) : UseGpOrImmediate(value);
}

void Registers::DefineIn(const Node& node, Register reg) {
  // A dying input may still think that it has the register.
  if (holders_[reg] != nullptr) values_[holders_[reg]->id].reg = kNoRegister;
  Track(node, {reg});
  locked_ |= 1U << reg;
}

Place Registers::DefineInFrame(const Node& node) {
  Track(node, {.in_slot = true});
  return SlotOf(node);
}

Register Registers::Define(const Node& node) {
  const Register reg = Take(node.type, Preference(node));
  DefineIn(node, reg);
  return reg;
}

Register Registers::DefineOverInputs(const Node& node) {
  const Register preferred = Preference(node);
  Register reg = kNoRegister;
  for (const Node* input : node.inputs) {
    const Register held = values_[input->id].reg;
    if (Dies(*input) && held != kNoRegister && IsXmm(held) == IsFloating(node.type) &&
        (reg == kNoRegister || held == preferred)) {
      reg = held;
    }
  }
  const bool can_have_preferred = preferred != kNoRegister && holders_[preferred] == nullptr;
  if (reg == kNoRegister || can_have_preferred) return Define(node);
  DefineIn(node, reg);
  return reg;
}

Register Registers::DefineAsCopy(const Node& node, const Node& input) {
  if (const Register reg = values_[input.id].reg; Dies(input) && reg != kNoRegister) {
    DefineIn(node, reg);
    return reg;
  }
  const Register reg = Define(node);
  CopyTo(reg, input);
  return reg;
}

void Registers::SaveSurvivors() {
  for (const Node* value : holders_) {
    if (value != nullptr && !Dies(*value)) Save(*value);
  }
}

void Registers::ForgetRegisters() {
  for (const Node*& value : holders_) {
    if (value != nullptr) values_[std::exchange(value, nullptr)->id].reg = kNoRegister;
  }
}

StackMap Registers::MapAfter(const Node& node) {
  std::erase_if(references_, [this](const Node* value) { return Dies(*value); });
  StackMap map;
  for (const Node* value : references_) {
    if (value == &node) continue;
    const Value& info = values_[value->id];
    if (info.reg != kNoRegister) map.registers |= 1U << info.reg;
    if (info.in_slot) map.words.push_back(outgoing_words_ + info.slot);
  }
  return map;
}

bool Registers::UsesXmm() const {
  return locked_ >> kXmm0 != 0 ||
         std::ranges::any_of(std::span(holders_).subspan(kXmm0),
                             [](const Node* value) { return value != nullptr; });
}

}  // namespace kelpie::jit

#include "jit/back/generator.h"

#include <algorithm>

#include "jit/profile.h"

namespace kelpie::jit {
namespace {

// A switch gets a table if it has this many cases, and they fill this share of it.
constexpr size_t kMinTableCases = 5;
constexpr int64_t kMaxTableSparseness = 4;

constexpr uint32_t kLoopAlignment = 16;

x86::CondCode CodeOf(Condition condition) {
  using enum x86::CondCode;
  constexpr std::array kCodes = {kE, kNE, kL, kGE, kG, kLE, kB, kAE};
  return kCodes[static_cast<size_t>(condition)];
}

}  // namespace

Generator::Generator(const Target& target, const Stubs& stubs, Graph& graph, vm::Method& method,
                     bool optimised, std::vector<Note>* notes)
    : target_(target),
      stubs_(stubs),
      graph_(graph),
      notes_(notes),
      compiled_(new CompiledMethod{.method = &method, .optimised = optimised}),
      a_(*method.holder->group),
      registers_(a_, graph, target.frame_pointers),
      start_(a_.newLabel()),
      after_polls_(graph.blocks.size()) {
  labels_.reserve(graph.blocks.size());
  while (labels_.size() < graph.blocks.size()) labels_.push_back(a_.newLabel());
}

size_t Generator::Generate() {
  std::vector<Block*> order = graph_.blocks;
  std::ranges::stable_partition(order, [](const Block* block) { return !block->cold; });
  size_t hot_bytes = 0;
  for (size_t i = 0; i < order.size(); ++i) {
    EmitBlock(*order[i], i + 1 < order.size() ? order[i + 1] : nullptr);
    if (!order[i]->cold) hot_bytes = a_.offset();
  }
  for (; !slow_paths_.empty(); slow_paths_.pop_front()) slow_paths_.front()();

  // With the return address, a frame is a multiple of 16 bytes.
  const uint32_t words = registers_.frame_words() + (target_.frame_pointers ? 1 : 0);
  compiled_->frame_size = (words | 1) * gc::kWordSize;
  for (const size_t use : frame_size_uses_) a_.Patch(use, compiled_->frame_size);
  for (size_t i = 0; i < landing_pads_.size(); ++i) {
    if (landing_pads_[i] == nullptr) continue;
    compiled_->safepoints[i].landing_offset = a_.OffsetOf(labels_[landing_pads_[i]->index]);
  }
  compiled_->Seal(graph_.positions, graph_.layouts);
  return hot_bytes;
}

std::unique_ptr<CompiledMethod> Generator::Install(CodeCache& cache) {
  compiled_->code = a_.Install(cache);
  for (const auto& [entry, label] : jump_table_entries_)
    *entry = compiled_->code.begin + a_.OffsetOf(label);
  compiled_->constants = graph_.constants;
  return std::move(compiled_);
}

void Generator::Annotate(std::string_view text) {
  if (notes_ != nullptr) notes_->push_back({a_.offset(), std::string(text)});
}

Label Generator::SlowPath(const char* what, std::function<void()> emit) {
  const Label label = a_.newLabel();
  slow_paths_.emplace_back([this, label, what, emit = std::move(emit)] {
    a_.bind(label);
    Annotate(what);
    emit();
  });
  return label;
}

// The frame's size is not known until the end.
void Generator::AdjustStack(asmjit::InstId instruction) {
  a_.emit(instruction, x86::rsp, INT32_MAX);
  frame_size_uses_.push_back(a_.offset());
}

// The frame's top word holds the caller's RBP. A callee does not put it back, since one that traps
// or throws never reaches its own return.
void Generator::ResetFramePointer() {
  if (!target_.frame_pointers) return;
  a_.lea(x86::rbp, x86::ptr(x86::rsp, -static_cast<int32_t>(gc::kWordSize)));
  a_.add(x86::rbp, INT32_MAX);
  frame_size_uses_.push_back(a_.offset());
}

void Generator::EmitPrologue() {
  const vm::Signature& signature = compiled_->method->signature;
  ArgumentPlacer placer;
  std::vector<ArgumentPlacer::Place> places;
  places.reserve(signature.size());
  for (size_t i = 0; i < signature.size(); ++i)
    places.push_back(placer.Next(vm::IsFloating(signature[i])));

  a_.bind(start_);
  if (placer.stack_words() != 0) a_.lea(x86::r11, x86::ptr(x86::rsp, gc::kWordSize));
  if (target_.frame_pointers) {
    const x86::Mem top = x86::ptr(x86::rsp, -static_cast<int32_t>(gc::kWordSize));
    a_.mov(top, x86::rbp);
    a_.lea(x86::rbp, top);
  }
  AdjustStack(x86::Inst::kIdSub);
  for (const Node* node : graph_.blocks[0]->nodes) {
    if (node->op != Op::kParameter) break;
    const ArgumentPlacer::Place place = places[node->number];
    if (place.reg != kNoRegister) {
      registers_.DefineIn(*node, place.reg);
    } else {
      a_.movsd(x86::xmm15,
               x86::ptr(x86::r11, static_cast<int32_t>(place.stack_index * gc::kWordSize)));
      EmitMove(a_, registers_.DefineInFrame(*node), Place::InRegister(kXmm15));
    }
  }
}

void Generator::EmitBlock(const Block& block, const Block* next) {
  block_ = &block;
  next_block_ = next;
  registers_.BeginBlock(block);
  if (block.index == 0) EmitPrologue();
  if (compiled_->optimised && registers_.liveness().HotLoopAt(block).last != 0) {
    a_.align(asmjit::AlignMode::kCode, kLoopAlignment);
  }
  a_.bind(labels_[block.index]);
  if (notes_ != nullptr)
    Annotate(fmt::format("block {}{}", block.index, block.cold ? " (cold)" : ""));
  for (const Node* node : block.nodes) {
    EmitNode(*node);
    registers_.EndNode(*node);
  }
}

void Generator::EmitNode(const Node& node) {
  switch (node.op) {
    case Op::kShiftLeft:
    case Op::kRotateLeft:
    case Op::kShiftRight:
    case Op::kShiftRightUnsigned: return EmitShift(node);
    case Op::kDivide:
    case Op::kRemainder: return IsFloating(node.type) ? EmitBinary(node) : EmitDivision(node);
    case Op::kCompare: return EmitCompare(node);
    case Op::kSelect: return EmitSelect(node);
    case Op::kMultiplyHigh: return EmitMultiplyHigh(node);
    case Op::kRecordClass: return EmitRecordClass(node);
    case Op::kReverseBytes:
    case Op::kNegate:
    case Op::kReinterpret:
    case Op::kSquareRoot: return EmitUnary(node);
    case Op::kPopCount:
    case Op::kLeadingZeros:
    case Op::kTrailingZeros: return EmitBitCount(node);
    case Op::kConvert: return EmitConvert(node);
    case Op::kInstanceOf:
    case Op::kCastCheck: return EmitTypeTest(node);
    case Op::kSame: return EmitSame(node);
    case Op::kParameter: return;
    case Op::kCatch:
      Annotate("landing pad");
      ResetFramePointer();
      return EmitMove(a_, Place::InRegister(registers_.Define(node)), Place::InRegister(kR11));
    case Op::kLoad: return EmitLoad(node);
    case Op::kStore: return EmitStore(node);
    case Op::kCompareExchange: return EmitCompareExchange(node);
    case Op::kFence:
      // Cheaper than MFENCE. Below the stack pointer, so that it waits for no real value.
      if (node.is_volatile) a_.lock().add(x86::dword_ptr(x86::rsp, -64), 0);
      return;
    case Op::kLeafCall:
    case Op::kCall: return EmitCall(node);
    case Op::kVectorLoop: return EmitVectorLoop(node);
    case Op::kPoll: return EmitPoll(node);
    case Op::kCheck: return EmitCheck(node);
    case Op::kHelperCall: return EmitHelperNode(node);
    case Op::kResolve: return EmitResolve(node);
    case Op::kNew: return EmitNew(node);
    case Op::kJump:
      // Nothing has moved since the node that may throw, so its landing pad starts from this state.
      if (const Block* pad = block_->landing_pad()) registers_.Edge(*pad);
      return EmitJump(*block_->successors[0]);
    case Op::kBranch:
      return IsFloating(node.inputs[0]->type) ? EmitFloatBranch(node) : EmitBranch(node);
    case Op::kSwitch: return EmitSwitch(node);
    case Op::kReturn: return EmitReturn(node);
    case Op::kUnreachable: a_.ud2(); return;
    default: return EmitBinary(node);
  }
}

void Generator::EmitJump(const Block& to) {
  registers_.Edge(to).Emit(a_);
  if (const Label& after_poll = after_polls_[to.index]; after_poll.isValid()) {
    // The poll doubles as the jump back. If it is armed, the header's own poll takes the
    // yieldpoint.
    Annotate("yieldpoint poll on the back edge");
    EmitPollTest();
    a_.jae(after_poll);
  }
  if (&to != next_block_) a_.jmp(labels_[to.index]);
}

void Generator::EmitConditionalJump(x86::CondCode condition, const Block& to) {
  ParallelMove moves = registers_.Edge(to);
  const Label target = labels_[to.index];
  if (moves.empty()) {
    a_.j(condition, target);
    return;
  }
  auto emit = [this, moves, target]() mutable {
    moves.Emit(a_);
    a_.jmp(target);
  };
  if (to.cold) {
    a_.j(condition, SlowPath("moves for an edge", emit));
    return;
  }
  const Label skip = a_.newLabel();
  a_.j(x86::negateCond(condition), skip);
  emit();
  a_.bind(skip);
}

x86::CondCode Generator::EmitComparison(Condition condition, const Operand& a, const Operand& b) {
  // TEST clears the carry and the overflow, just as comparing with zero does.
  const bool with_zero = a.isReg() && b.isImm() && b.as<asmjit::Imm>().value() == 0;
  a_.emit(with_zero ? x86::Inst::kIdTest : x86::Inst::kIdCmp, a, with_zero ? a : b);
  return CodeOf(condition);
}

x86::CondCode Generator::EmitComparison(Condition condition, const Node& a, const Node& b) {
  const bool swap = a.is_constant() && !b.is_constant();
  const x86::Gp left = registers_.UseGp(swap ? b : a);
  const x86::CondCode code = EmitComparison(condition, left, registers_.UseAny(swap ? a : b));
  return swap ? x86::reverseCond(code) : code;
}

void Generator::EmitBranch(const Node& node) {
  x86::CondCode code = EmitComparison(node.condition, *node.inputs[0], *node.inputs[1]);
  if (node.number != 0) {
    a_.set(code, x86::r11b);
    a_.movzx(x86::r11d, x86::r11b);
    a_.inc(x86::dword_ptr(node.number + offsetof(vm::Site, counts), x86::r11, 2));
    code = EmitComparison(Condition::kNotEqual, x86::r11d, asmjit::Imm(0));
  }
  const Block* taken = block_->successors[0];
  const Block* other = block_->successors[1];
  if (taken == next_block_ || (other != next_block_ && other->cold)) {
    std::swap(taken, other);
    code = x86::negateCond(code);
  }
  EmitConditionalJump(code, *taken);
  EmitJump(*other);
}

// "Above" is false for NaN, so every ordering is turned into that.
void Generator::EmitFloatBranch(const Node& node) {
  const Condition condition = node.condition;
  const bool swap = condition == Condition::kLess || condition == Condition::kLessEqual;
  const Node& left = *node.inputs[swap ? 1 : 0];
  const x86::Xmm reg = registers_.UseXmm(left);
  a_.emit(left.type == Type::kFloat ? x86::Inst::kIdUcomiss : x86::Inst::kIdUcomisd, reg,
          registers_.UseAny(*node.inputs[swap ? 0 : 1]));
  const Block& if_true = *block_->successors[0];
  const Block& if_false = *block_->successors[1];
  const bool strict = condition == Condition::kLess || condition == Condition::kGreater;
  x86::CondCode code = strict ? x86::CondCode::kA : x86::CondCode::kAE;
  if (condition == Condition::kEqual) {
    EmitConditionalJump(x86::CondCode::kP, if_false);
    code = x86::CondCode::kE;
  }
  const bool invert = &if_true == next_block_;
  EmitConditionalJump(invert ? x86::negateCond(code) : code, invert ? if_false : if_true);
  EmitJump(invert ? if_true : if_false);
}

void Generator::EmitSwitch(const Node& node) {
  const x86::Gp key = registers_.UseGp(*node.inputs[0]);
  std::vector<Label> targets;
  std::vector<ParallelMove> moves;
  for (const Block* successor : block_->successors) {
    moves.push_back(registers_.Edge(*successor));
    targets.push_back(moves.back().empty() ? labels_[successor->index] : a_.newLabel());
  }
  EmitSearch(key, node.As<std::span<SwitchCase>>(), targets);
  for (size_t i = 0; i < moves.size(); ++i) {
    if (moves[i].empty()) continue;
    a_.bind(targets[i]);
    moves[i].Emit(a_);
    a_.jmp(labels_[block_->successors[i]->index]);
  }
}

// Halves the cases until they are few, or dense enough for a table.
void Generator::EmitSearch(const x86::Gp& key, std::span<const SwitchCase> cases,
                           const std::vector<Label>& targets) {
  if (cases.size() < kMinTableCases) {
    for (const SwitchCase& entry : cases) {
      a_.cmp(key, entry.key);
      a_.je(targets[entry.successor]);
    }
    a_.jmp(targets[0]);
    return;
  }
  const int64_t low = cases.front().key;
  const int64_t size = cases.back().key - low + 1;
  if (size > kMaxTableSparseness * std::ssize(cases)) {
    const Label upper = a_.newLabel();
    a_.cmp(key, cases[cases.size() / 2].key);
    a_.jge(upper);
    EmitSearch(key, cases.first(cases.size() / 2), targets);
    a_.bind(upper);
    return EmitSearch(key, cases.subspan(cases.size() / 2), targets);
  }
  auto* table = compiled_->method->holder->group->NewArray<uint64_t>(size).data();
  for (int64_t i = 0; i < size; ++i) jump_table_entries_.emplace_back(&table[i], targets[0]);
  for (const SwitchCase& entry : cases) {
    jump_table_entries_.emplace_back(&table[entry.key - low], targets[entry.successor]);
  }
  a_.mov(x86::r11d, key);
  if (low != 0) a_.sub(x86::r11d, low);
  a_.cmp(x86::r11d, size);
  a_.jae(targets[0]);
  a_.jmp(x86::qword_ptr(gc::AddressOf(table), x86::r11, 3));
}

void Generator::EmitReturn(const Node& node) {
  for (const Node* result : node.inputs) registers_.CopyTo(ResultRegister(result->type), *result);
  AdjustStack(x86::Inst::kIdAdd);
  a_.ret();
}

}  // namespace kelpie::jit

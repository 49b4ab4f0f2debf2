#include "jit/front/parser.h"

#include <algorithm>

namespace kelpie::jit {

Parser::Parser(Compilation& compilation, vm::Method& method, Parser* caller)
    : compilation_(compilation),
      b_(compilation.builder),
      method_(method.origin != nullptr ? *method.origin : method),
      profile_(vm::MethodProfile::Of(method_)),
      caller_(caller),
      entry_point_(method.entry_point),
      code_(method.code()),
      pool_(method.holder->file->pool),
      flow_(code_, entry_point_ != nullptr ? entry_point_->bci : 0),
      labels_(flow_.blocks().size()),
      bci_(flow_.blocks()[Flow::kEntryBlock].start),
      frequency_(caller != nullptr ? caller->frequency_ : 1),
      scale_(frequency_ / static_cast<float>(std::max(profile_.calls, 1))) {}

void Parser::MoveTo(uint32_t bci) {
  bci_ = bci;
  position_.reset();
  state_at_call_.reset();
}

uint32_t Parser::CurrentPosition() {
  if (!position_) {
    const uint32_t caller = caller_ != nullptr ? caller_->CurrentPosition() : Position::kNoCaller;
    position_ = b_.graph().positions.size();
    b_.graph().positions.push_back({&method_, bci_, caller});
  }
  return *position_;
}

bool Parser::Catches() const {
  return handler_ != Flow::kUnwindBlock || locked_ != nullptr ||
         (caller_ != nullptr && caller_->Catches());
}

void Parser::Throw(Node* exception) {
  if (handler_ == Flow::kUnwindBlock && locked_ == nullptr) return Unwind(exception);
  State state(state_.begin(), state_.begin() + code_.max_locals);
  state.push_back(exception);
  b_.Jump(Arrive(handler_, state, 0));
}

void Parser::Unwind(Node* exception) {
  if (caller_ != nullptr) return caller_->Throw(exception);
  // Not through CallHelper(), which would ask the innermost parser where exceptions go.
  Node* call = b_.Append(Op::kHelperCall, Type::kVoid, {exception});
  call->helper = Helper::kThrow;
  call->position = CurrentPosition();
  b_.Unreachable();
}

Node* Parser::Parse(Values arguments) {
  Source* outer = std::exchange(b_.source, this);
  if (caller_ != nullptr) exit_ = b_.graph().NewBlock();
  Enter(arguments);
  for (bool again = true; again; again &= compilation_.phis_everywhere) {
    again = false;
    for (const uint32_t index : flow_.order()) {
      if (labels_[index].parsed || labels_[index].arrivals.empty()) continue;
      ParseBlock(index);
      again = true;
    }
  }
  if (std::ranges::any_of(labels_, [](const Label& label) { return !label.arrivals.empty(); })) {
    throw LateEdge();
  }
  b_.source = outer;
  if (caller_ == nullptr) return nullptr;
  exit_->frequency = caller_->frequency_;
  b_.Start(exit_);
  return results_.empty() ? nullptr : b_.Merge(results_);
}

void Parser::Enter(Values arguments) {
  using Reason = vm::EntryPoint::Reason;
  if (entry_point_ != nullptr) {
    auto next = arguments.begin();
    for (const char kind : entry_point_->layout)
      state_.push_back(kind != vm::EntryPoint::kUnused ? *next++ : nullptr);
    // There is no check of the stack, whose error would pass by the method's handlers. A trap uses
    // the reserve if it must, and a loop does not call its stand-in unless there is room.
    if (entry_point_->reason != Reason::kException) return JumpTo(Flow::kEntryBlock);
    handler_ = flow_.blocks()[Flow::kEntryBlock].on_exception;
    return Throw(state_.back());
  }

  for (Node* argument : arguments) Push(argument);
  state_.resize(code_.max_locals);
  if (caller_ == nullptr) b_.Poll(Helper::kEntryPoll);
  if (caller_ == nullptr && !compilation_.optimise) {
    b_.Check(Condition::kGreaterEqual, IsHot(profile_), b_.Int(b_.target().hot_calls),
             Helper::kOptimise, {b_.Pointer(&method_)});
  }
  if (method_.holder->super == nullptr && method_.is_constructor()) CheckForFinalizer(arguments[0]);
  // A stand-in leaves the lock to whoever calls it.
  if (method_.Is(vm::Flags::kSynchronized)) {
    Node* object = method_.is_static() ? b_.MirrorOf(b_.Pointer(method_.holder)) : arguments[0];
    b_.Lock(object, /*for_method=*/true);
    locked_ = object;
  }
  JumpTo(Flow::kEntryBlock);
}

// Counts one more call, and gives how many count.
Node* Parser::IsHot(vm::MethodProfile& profile) {
  const Location calls = {b_.Pointer(&profile.calls)};
  Node* delay = b_.Load(vm::Kind::kInt, {b_.Pointer(&profile.delay)}, Memory::kRaw);
  Node* count = b_.Binary(Op::kAdd, b_.Load(vm::Kind::kInt, calls, Memory::kRaw), b_.Int(1));
  b_.Store(vm::Kind::kInt, calls, count, Memory::kRaw);
  return b_.Binary(Op::kSubtract, count, delay);
}

Block* Parser::Arrive(uint32_t index, const State& state, float frequency) {
  Label& label = labels_[index];
  if (label.block == nullptr) label.block = b_.graph().NewBlock();
  if (!label.parsed) {
    label.arrivals.push_back(state);
    label.frequency += frequency;
    return label.block;
  }
  if (!label.has_phis) throw LateEdge();
  for (size_t i = 0; i < label.phis.size(); ++i) {
    if (label.phis[i] != nullptr) b_.graph().AddInput(*label.phis[i], state[i]);
  }
  return label.block;
}

void Parser::MergeArrivals(Label& label, const FlowBlock& block) {
  const std::vector<State> arrivals = std::exchange(label.arrivals, {});
  state_ = arrivals[0];
  if (label.has_phis) label.phis.resize(state_.size());
  std::vector<Node*> values(arrivals.size());
  for (size_t i = 0; i < state_.size(); ++i) {
    const bool is_local = i < code_.max_locals;
    if (is_local && !block.live[i]) state_[i] = nullptr;
    if (state_[i] == nullptr) continue;
    std::ranges::transform(arrivals, values.begin(), [i](const State& state) { return state[i]; });
    if (label.has_phis && (!is_local || flow_.assigned()[i])) {
      state_[i] = label.phis[i] = b_.Phi(values);
    } else {
      state_[i] = b_.Merge(values);
    }
  }
}

void Parser::ParseBlock(uint32_t index) {
  const FlowBlock& block = *(block_ = &flow_.blocks()[index]);
  Label& label = labels_[index];
  handler_ = block.on_exception;
  MoveTo(index != Flow::kUnwindBlock ? block.start : bci_);
  label.parsed = true;
  if (block.is_loop_header && compilation_.optimise) EnterLoop(label, block);
  label.has_phis = block.is_loop_header || compilation_.phis_everywhere;
  label.block->cold = block.ends_in_throw;
  label.block->frequency = frequency_ = label.frequency;
  b_.Start(label.block, label.has_phis);
  MergeArrivals(label, block);

  if (block.is_loop_header) {
    b_.Poll(Helper::kLoopPoll, b_.target().loop_polls_throw);
    CountIterations(block);
  }
  if (block.kind == FlowBlock::Kind::kCatch) return ParseCatch(block);
  if (block.kind == FlowBlock::Kind::kUnwind) {
    Node* exception = state_.back();
    Node* held = std::exchange(locked_, nullptr);
    if (held != nullptr) b_.Unlock(held, /*for_method=*/true);
    Unwind(exception);
    locked_ = held;
    return;
  }
  for (uint32_t next = block.start; next < block.end && b_.current() != nullptr;) {
    const Instruction instruction = Instruction::Decode(code_.bytes, next);
    MoveTo(std::exchange(next, instruction.next));
    if (b_.target().trap_stress != 0) TrapByChance();
    if (!TrapIfUnresolved(instruction)) Execute(instruction);
  }
  if (b_.current() != nullptr) JumpTo(block.successors[0]);
}

void Parser::ParseCatch(const FlowBlock& block) {
  Node* fits = b_.InstanceOf(state_.back(), Resolve(vm::Link::kHandler + block.handler));
  const uint32_t handler = block.successors[0];
  if (fits->is_constant() || handler == block.on_exception)
    return JumpTo(fits->IsConstant(0) ? block.on_exception : handler);
  Block* caught = Arrive(handler, state_, 0);
  b_.Branch(Condition::kNotEqual, fits, b_.Int(0), caught, Arrive(block.on_exception, state_, 0));
}

void Parser::Leave(Node* result) {
  if (Node* held = std::exchange(locked_, nullptr)) {
    // If this fails, the exception is the caller's to handle.
    const uint32_t handler = std::exchange(handler_, Flow::kUnwindBlock);
    b_.Unlock(held, /*for_method=*/true);
    handler_ = handler;
    locked_ = held;
  }
  if (caller_ == nullptr) return b_.Return(result);
  if (result != nullptr) results_.push_back(result);
  b_.Jump(exit_);
}

// There is no replacing a frame. When a loop gets hot, its frame asks for a stand-in, which is
// optimised code that starts at the loop. Once that is ready, it calls it and returns its result.
void Parser::CountIterations(const FlowBlock& header) {
  const Target& target = b_.target();
  if (caller_ != nullptr || header.kind != FlowBlock::Kind::kCode || header.subroutine != 0 ||
      state_.size() != code_.max_locals || header.live.count() >= kMaxArguments ||
      target.hot_calls == 0) {
    return;
  }
  State live;
  std::string layout = Describe(header.live, live);
  if (locked_ != nullptr) {
    layout.erase(0, 1);
    live.erase(live.begin());
  }
  vm::Method& stand_in = profile_.StandInAt(
      method_, {vm::EntryPoint::Reason::kHotLoop, header.start, layout}, target.first_entry);
  vm::MethodProfile& loop = vm::MethodProfile::Of(stand_in);
  // Optimised code still counts a loop that has never run, as what it uses may be unresolved.
  if (compilation_.optimise && (loop.calls != 0 || &stand_in == &compilation_.root)) return;

  Block* hot = b_.graph().NewBlock();
  Block* ready = b_.graph().NewBlock();
  Block* not_yet = b_.graph().NewBlock();
  hot->cold = true;
  b_.Branch(Condition::kGreaterEqual, IsHot(loop), b_.Int(target.hot_calls * kTurnsPerCall), hot,
            not_yet);
  b_.Start(hot);
  b_.Branch(Condition::kNotEqual,
            b_.CallHelper(Helper::kOptimise, Type::kInt, {b_.Pointer(&stand_in)}), b_.Int(0), ready,
            not_yet);

  b_.Start(ready);
  MoveTo(bci_);
  const uint32_t position = CurrentPosition();
  b_.graph().positions[position].continued = true;
  handler_ = Flow::kUnwindBlock;  // The stand-in has the method's own handlers.
  Leave(b_.Call(Dispatch::kDirect, b_.Pointer(&stand_in), live, method_.signature.result));

  handler_ = header.on_exception;
  MoveTo(bci_);
  b_.Start(not_yet);
}

}  // namespace kelpie::jit

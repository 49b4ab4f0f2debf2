#include "jit/front/parser.h"

#include <algorithm>

#include "jit/front/intrinsics.h"
#include "jit/profile.h"

namespace kelpie::jit {
namespace {

// A loop is worth optimising after this many iterations for each call that would be.
constexpr int32_t kIterationsPerCall = 8;

char KindLetter(Type type) { return "VIJFDL"[static_cast<size_t>(type)]; }

}  // namespace

std::unique_ptr<Graph> BuildGraph(const Target& target, vm::Method& method, bool optimise) {
  const auto build = [&](bool phis_everywhere) {
    auto graph = std::make_unique<Graph>();
    JavaBuilder builder(*graph, target);
    builder.Start(graph->NewBlock());
    std::vector<Node*> parameters;
    for (size_t i = 0; i < method.signature.size(); ++i) {
      Node* parameter = builder.Append(Op::kParameter, TypeOf(method.signature[i]), {});
      parameter->number = static_cast<int64_t>(i);
      parameter->non_null = i == 0 && !method.is_static() && method.origin == nullptr;
      parameters.push_back(parameter);
    }
    Compilation compilation = {builder, method, optimise, phis_everywhere};
    if (IsIntrinsic(method)) {
      builder.Return(BuildIntrinsic(builder, method, parameters));
    } else {
      Parser(compilation, method, nullptr).Parse(parameters);
    }
    return graph;
  };
  try {
    return build(false);
  } catch (const Parser::LateEdge&) {
    return build(true);
  }
}

Parser::Parser(Compilation& compilation, vm::Method& method, Parser* caller)
    : compilation_(compilation),
      b_(compilation.builder),
      method_(method.origin != nullptr ? *method.origin : method),
      caller_(caller),
      is_stand_in_(method.origin != nullptr),
      code_(method.code()),
      pool_(method.holder->file->pool),
      flow_(code_, method.entry_bci),
      labels_(flow_.blocks().size()),
      bci_(method.entry_bci) {}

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
  b_.Jump(Arrive(handler_, state));
}

void Parser::Unwind(Node* exception) {
  if (caller_ != nullptr) return caller_->Throw(exception);
  // Not through CallHelper(), which would ask the innermost parser where exceptions go.
  Node* call = b_.Append(Op::kHelperCall, Type::kVoid, {exception});
  call->helper = Helper::kThrow;
  call->position = CurrentPosition();
  b_.Unreachable();
}

Node* Parser::Parse(std::span<Node* const> arguments) {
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
  b_.Start(exit_);
  return results_.empty() ? nullptr : b_.Merge(results_);
}

void Parser::Enter(std::span<Node* const> arguments) {
  state_.resize(code_.max_locals);
  const vm::LocalSet& live = flow_.blocks()[Flow::kEntryBlock].live;
  size_t local = is_stand_in_ ? live.find_first() : 0;
  for (Node* argument : arguments) {
    state_[local] = argument;
    const bool wide = argument->type == Type::kLong || argument->type == Type::kDouble;
    local = is_stand_in_ ? live.find_next(local) : local + (wide ? 2 : 1);
  }
  if (caller_ == nullptr) b_.Poll(Helper::kEntryPoll);
  if (caller_ == nullptr && !compilation_.optimise) {
    b_.Check(Condition::kGreaterEqual, b_.Count(&vm::MethodProfile::Of(method_).calls),
             b_.Int(b_.target().hot_calls), Helper::kOptimise, {b_.Pointer(&method_)});
  }
  if (method_.holder->super == nullptr && method_.is_constructor()) CheckForFinalizer(arguments[0]);
  // A stand-in runs inside its original's frame, which holds the lock and will release it.
  if (method_.Is(vm::Flags::kSynchronized) && !is_stand_in_) {
    Node* object = method_.is_static() ? b_.MirrorOf(b_.Pointer(method_.holder)) : arguments[0];
    b_.Lock(object);
    locked_ = object;
  }
  JumpTo(Flow::kEntryBlock);
}

Block* Parser::Arrive(uint32_t index, const State& state) {
  Label& label = labels_[index];
  if (label.block == nullptr) label.block = b_.graph().NewBlock();
  if (!label.parsed) {
    label.arrivals.push_back(state);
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
  label.parsed = true;
  label.has_phis = block.is_loop_header || compilation_.phis_everywhere;
  label.block->cold = block.ends_in_throw;
  b_.Start(label.block, label.has_phis);
  MergeArrivals(label, block);
  handler_ = block.on_exception;
  if (index != Flow::kUnwindBlock) bci_ = block.start;
  position_.reset();

  if (block.is_loop_header) {
    b_.Poll(Helper::kLoopPoll, b_.target().loop_polls_throw);
    CountIterations(block);
  }
  if (block.kind == FlowBlock::Kind::kCatch) return ParseCatch(block);
  if (block.kind == FlowBlock::Kind::kUnwind) {
    Node* exception = state_.back();
    Node* held = std::exchange(locked_, nullptr);
    if (held != nullptr) b_.Unlock(held);
    Unwind(exception);
    locked_ = held;
    return;
  }
  for (uint32_t next = block.start; next < block.end && b_.current() != nullptr;) {
    const Instruction instruction = Instruction::Decode(code_.bytes, next);
    bci_ = std::exchange(next, instruction.next);
    position_.reset();
    Execute(instruction);
  }
  if (b_.current() != nullptr) JumpTo(block.successors[0]);
}

void Parser::BranchTo(Condition condition, Node* a, Node* b, uint32_t if_true, uint32_t if_false) {
  const std::optional<bool> outcome = if_true == if_false ? true : Builder::Decide(condition, a, b);
  if (outcome) return JumpTo(*outcome ? if_true : if_false);
  Block* taken = Arrive(if_true, state_);
  b_.Branch(condition, a, b, taken, Arrive(if_false, state_));
}

void Parser::ParseCatch(const FlowBlock& block) {
  Node* fits = b_.InstanceOf(state_.back(), Resolve(vm::Link::kHandler + block.handler));
  BranchTo(Condition::kNotEqual, fits, b_.Int(0), block.successors[0], block.on_exception);
}

void Parser::Leave(Node* result) {
  if (Node* held = std::exchange(locked_, nullptr)) {
    // If this fails, the exception is the caller's to handle.
    const uint32_t handler = std::exchange(handler_, Flow::kUnwindBlock);
    b_.Unlock(held);
    handler_ = handler;
    locked_ = held;
  }
  if (caller_ == nullptr) return b_.Return(result);
  if (result != nullptr) results_.push_back(result);
  b_.Jump(exit_);
}

// There is no replacing a frame. When a loop gets hot, its frame calls a stand-in, which is
// optimised code that starts at the loop, and returns whatever that returns.
void Parser::CountIterations(const FlowBlock& header) {
  if (caller_ != nullptr || header.kind != FlowBlock::Kind::kCode || header.subroutine != 0 ||
      state_.size() != code_.max_locals || header.live.count() >= kMaxArguments ||
      b_.target().hot_calls == 0) {
    return;
  }
  vm::MethodProfile::Loop& loop = vm::MethodProfile::LoopAt(method_, header.start);
  // Optimised code still counts a loop that has never run, as what it uses may be unresolved.
  if (compilation_.optimise && loop.iterations != 0) return;

  Block* hot = b_.graph().NewBlock();
  Block* not_yet = b_.graph().NewBlock();
  hot->cold = true;
  b_.Branch(Condition::kGreaterEqual, b_.Count(&loop.iterations),
            b_.Int(b_.target().hot_calls * kIterationsPerCall), hot, not_yet);

  b_.Start(hot);
  std::vector<Node*> live;
  std::ranges::copy_if(state_, std::back_inserter(live),
                       [](Node* value) { return value != nullptr; });
  if (loop.stand_in == nullptr) loop.stand_in = &StandInFor(header, live);
  // Each time round, so that the count cannot overflow.
  b_.Store(vm::Kind::kInt, {b_.Pointer(&loop.iterations)},
           b_.Int(b_.target().hot_calls * kIterationsPerCall), Memory::kRaw);
  position_.reset();
  const uint32_t position = CurrentPosition();
  b_.graph().positions[position].continued = true;
  handler_ = Flow::kUnwindBlock;  // The stand-in has the method's own handlers.
  Leave(b_.Call(Dispatch::kDirect, b_.Pointer(loop.stand_in), live, method_.signature.result));

  handler_ = header.on_exception;
  position_.reset();
  b_.Start(not_yet);
}

vm::Method& Parser::StandInFor(const FlowBlock& header, std::span<Node* const> live) {
  vm::Method& stand_in = *method_.holder->group->New<vm::Method>();
  static_cast<vm::Member&>(stand_in) = method_;
  stand_in.origin = &method_;
  stand_in.entry_bci = header.start;
  stand_in.entry.store(b_.target().first_entry);
  stand_in.signature.result = method_.signature.result;
  for (const Node* value : live) stand_in.signature.parameters += KindLetter(value->type);
  return stand_in;
}

}  // namespace kelpie::jit

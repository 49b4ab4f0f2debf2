#include "jit/front/builder.h"

#include <algorithm>
#include <array>

namespace kelpie::jit {
namespace {

template <typename T>
bool Holds(Condition condition, T a, T b) {
  using Unsigned = std::make_unsigned_t<T>;
  switch (condition) {
    case Condition::kEqual: return a == b;
    case Condition::kLess: return a < b;
    case Condition::kGreater: return a > b;
    case Condition::kBelow: return static_cast<Unsigned>(a) < static_cast<Unsigned>(b);
    default: return !Holds(Negate(condition), a, b);
  }
}

}  // namespace

void Builder::Start(Block* block, bool may_gain_predecessors) {
  if (block->predecessors.empty() && !graph_.blocks.empty()) return;
  if (!may_gain_predecessors && block->predecessors.size() == 1) {
    Block* last = graph_.blocks.back();
    if (block->predecessors[0] == last && last->successors.size() == 1 &&
        last->terminator().op == Op::kJump) {
      last->nodes.pop_back();
      last->successors.clear();
      last->cold |= block->cold;
      current_ = last;
      return;
    }
  }
  block->index = graph_.blocks.size();
  graph_.blocks.push_back(current_ = block);
}

void Builder::Terminate(Node* terminator, std::span<Block* const> successors) {
  Append(terminator);
  current_->successors.assign(successors.begin(), successors.end());
  for (Block* successor : successors) successor->predecessors.push_back(current_);
  current_ = nullptr;
}

void Builder::Jump(Block* target) { Terminate(Make(Op::kJump, Type::kVoid, {}), {&target, 1}); }

void Builder::Branch(Condition condition, Node* a, Node* b, Block* if_true, Block* if_false) {
  if (a->op == Op::kCompare && b->IsConstant(0)) {
    const bool true_if_unordered =
        IsFloating(a->inputs[0]->type) && Holds(condition, a->number, int64_t{0});
    if (true_if_unordered) {
      condition = Negate(condition);
      std::swap(if_true, if_false);
    }
    b = a->inputs[1];
    a = a->inputs[0];
  }
  Node* branch = Make(Op::kBranch, Type::kVoid, {a, b});
  branch->condition = condition;
  Terminate(branch, std::array{if_true, if_false});
}

void Builder::Switch(Node* key, std::span<SwitchCase> cases, std::span<Block* const> successors) {
  Node* node = Make(Op::kSwitch, Type::kVoid, {key});
  node->cases = cases;
  Terminate(node, successors);
}

void Builder::Return(Node* value) {
  Terminate(graph_.NewNode(Op::kReturn, Type::kVoid, {&value, value != nullptr ? 1U : 0U}), {});
}

void Builder::Unreachable() {
  current_->cold = true;
  Terminate(Make(Op::kUnreachable, Type::kVoid, {}), {});
}

std::optional<bool> Builder::Decide(Condition condition, const Node* a, const Node* b) {
  // Sign extension keeps the unsigned order of ints too.
  if (a->is_constant() && b->is_constant()) return Holds(condition, a->number, b->number);
  if (a->non_null && b->IsConstant(0)) return condition == Condition::kNotEqual;
  return std::nullopt;
}

Node* Builder::Phi(std::span<Node* const> values) {
  Node* phi = graph_.NewNode(Op::kPhi, values[0]->type, values);
  phi->block = current_;
  current_->phis.push_back(phi);
  return phi;
}

Node* Builder::Merge(std::span<Node* const> values) {
  if (std::ranges::count(values, values[0]) == std::ssize(values)) return values[0];
  Node* phi = Phi(values);
  phi->non_null = std::ranges::all_of(values, &Node::non_null);
  return phi;
}

Node* Builder::Constant(Type type, int64_t bits) {
  Node* node = graph_.NewNode(Op::kConstant, type, {});
  node->number = type == Type::kInt ? static_cast<int32_t>(bits) : bits;
  node->non_null = type == Type::kRef && bits != 0;
  return node;
}

Node* Builder::Append(Node* node) {
  node->block = current_;
  current_->nodes.push_back(node);
  return node;
}

Node* Builder::AppendThrowing(Node* node) {
  node->position = source->CurrentPosition();
  Append(node);
  if (!source->Catches()) return node;
  Block* next = graph_.NewBlock();
  Block* landing_pad = graph_.NewBlock();
  landing_pad->cold = true;
  Terminate(Make(Op::kJump, Type::kVoid, {}), std::array{next, landing_pad});
  Start(landing_pad);
  Node* exception = Append(Op::kCatch, Type::kRef, {});
  exception->non_null = true;
  source->Throw(exception);
  Start(next);
  return node;
}

Node* Builder::Access(Op op, vm::Kind kind, Location location, Memory memory,
                      std::initializer_list<Node*> values) {
  int64_t displacement = location.displacement;
  Node* index = location.index;
  // Small enough that the sum still fits in an instruction.
  constexpr uint64_t kMaxFoldedIndex = 1 << 24;
  if (index != nullptr && index->is_constant() &&
      static_cast<uint64_t>(index->number) < kMaxFoldedIndex) {
    displacement += std::exchange(index, nullptr)->number * location.scale;
  }
  std::array<Node*, 4> inputs = {location.base, index != nullptr ? index : Int(0)};
  std::ranges::copy(values, inputs.begin() + 2);
  Node* node = graph_.NewNode(op, op == Op::kStore ? Type::kVoid : TypeOf(kind),
                              std::span(inputs).first(2 + values.size()));
  node->kind = kind;
  node->number = displacement;
  node->scale = location.scale;
  node->memory = memory;
  return Append(node);
}

Node* Builder::Load(vm::Kind kind, Location location, Memory memory, bool is_volatile) {
  Node* load = Access(Op::kLoad, kind, location, memory, {});
  load->is_volatile = is_volatile;
  return load;
}

void Builder::Store(vm::Kind kind, Location location, Node* value, Memory memory,
                    bool is_volatile) {
  Access(Op::kStore, kind, location, memory, {value});
  if (is_volatile) Append(Op::kFence, Type::kVoid, {})->is_volatile = true;
}

Node* Builder::CompareExchange(vm::Kind kind, Location location, Node* expected, Node* value,
                               Memory memory) {
  return Access(Op::kCompareExchange, kind, location, memory, {value, expected});
}

void Builder::Check(Condition condition, Node* a, Node* b, Helper helper,
                    std::initializer_list<Node*> arguments) {
  if (Decide(condition, a, b) == false) return;
  std::array<Node*, 5> inputs = {a, b};
  std::ranges::copy(arguments, inputs.begin() + 2);
  Node* check =
      graph_.NewNode(Op::kCheck, Type::kVoid, std::span(inputs).first(2 + arguments.size()));
  check->condition = condition;
  check->helper = helper;
  AppendThrowing(check);
}

Node* Builder::CallHelper(Helper helper, Type type, std::initializer_list<Node*> arguments) {
  Node* call = Make(Op::kHelperCall, type, arguments);
  call->helper = helper;
  return AppendThrowing(call);
}

void Builder::Poll(Helper helper, bool may_throw) {
  Node* poll = Make(Op::kPoll, Type::kVoid, {});
  poll->helper = helper;
  poll->position = source->CurrentPosition();
  // What an entry poll throws is for the caller to handle.
  may_throw ? AppendThrowing(poll) : Append(poll);
}

}  // namespace kelpie::jit

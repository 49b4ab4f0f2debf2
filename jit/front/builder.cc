#include "jit/front/builder.h"

#include <algorithm>

namespace kelpie::jit {
namespace {

bool Holds(Condition condition, int64_t a, int64_t b) {
  switch (condition) {
    case Condition::kEqual: return a == b;
    case Condition::kLess: return a < b;
    case Condition::kGreater: return a > b;
    case Condition::kBelow: return static_cast<uint64_t>(a) < static_cast<uint64_t>(b);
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
  if (block->frequency < 0) {
    for (const Block* predecessor : block->predecessors)
      block->frequency = std::max(block->frequency, predecessor->frequency);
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

void Builder::Unwrap(Node*& a, Node*& b) {
  if (a->op != Op::kCompare || !b->IsConstant(0) || IsFloating(a->inputs[0]->type)) return;
  b = a->inputs[1];
  a = a->inputs[0];
}

Node* Builder::Branch(Condition condition, Node* a, Node* b, Block* if_true, Block* if_false) {
  Unwrap(a, b);
  if (a->op == Op::kCompare && b->IsConstant(0) && IsFloating(a->inputs[0]->type)) {
    const bool true_if_unordered = Holds(condition, a->number, 0);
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
  return branch;
}

void Builder::Switch(Node* key, std::span<SwitchCase> cases, std::span<Block* const> successors) {
  Node* node = Make(Op::kSwitch, Type::kVoid, {key});
  auto* kept = new (graph_.NewArray<std::span<SwitchCase>>(1).data()) std::span(cases);
  node->number = static_cast<int64_t>(gc::AddressOf(kept));
  Terminate(node, successors);
}

void Builder::Return(Node* value) {
  Terminate(graph_.NewNode(Op::kReturn, Type::kVoid, {&value, value != nullptr ? 1U : 0U}), {});
}

void Builder::Unreachable(bool cold) {
  current_->cold |= cold;
  Terminate(Make(Op::kUnreachable, Type::kVoid, {}), {});
}

std::optional<bool> Builder::Decide(Condition condition, const Node* a, const Node* b) {
  // Sign extension keeps the unsigned order of ints too.
  if (a->is_constant() && b->is_constant()) return Holds(condition, a->number, b->number);
  if (a == b && !IsFloating(a->type)) return Holds(condition, 0, 0);
  if (a->type != Type::kRef) return std::nullopt;
  const bool asks_equal = condition == Condition::kEqual;
  if (!a->is_value() && !b->is_value()) return SameValue(a, b) == asks_equal;
  const bool differ = (a->non_null && b->IsConstant(0)) || (b->non_null && a->IsConstant(0)) ||
                      (a->op == Op::kNew && (b->op == Op::kNew || !b->is_value()));
  return differ ? std::optional(!asks_equal) : std::nullopt;
}

Node* Builder::Phi(std::span<Node* const> values) {
  Node* phi = graph_.NewNode(Op::kPhi, values[0]->type, values);
  phi->block = current_;
  current_->phis.push_back(phi);
  return phi;
}

Node* Builder::Merge(std::span<Node* const> values) {
  Node* first = values[0];
  if (std::ranges::count(values, first) == std::ssize(values)) return first;
  const auto is_first = [&](Node* value) { return SameValue(Resolved(value), Resolved(first)); };
  // A failed cast hides what is known of an object, and it must stay hidden.
  const bool is_hidden = Resolved(first)->exact_class != nullptr || !Resolved(first)->is_value();
  const bool may_unwrap = !is_hidden || std::ranges::none_of(values, &Node::replacement);
  if (may_unwrap && std::ranges::all_of(values, is_first)) return Resolved(first);
  Node* phi = Phi(values);
  phi->non_null = std::ranges::all_of(values, &Node::non_null);
  if (std::ranges::count(values, first->exact_class, &Node::exact_class) == std::ssize(values))
    phi->exact_class = first->exact_class;
  return phi;
}

Node* Builder::Constant(Type type, int64_t bits) {
  // Zero and null are a quarter of all nodes.
  Node*& zero = zeros_[static_cast<size_t>(type)];
  if (bits == 0 && zero != nullptr) return zero;
  Node* node = graph_.NewNode(Op::kConstant, type, {});
  if (bits == 0) zero = node;
  node->number = type == Type::kInt ? static_cast<int32_t>(bits) : bits;
  node->non_null = type == Type::kRef && bits != 0;
  return node;
}

// A mirror never moves, and so can be a plain constant.
Node* Builder::Known(KnownObject* object) {
  if (object == nullptr) return Null();
  if (object->mirrored != nullptr) return Immortal(object->mirrored->mirror.load());
  Node* node = graph_.NewNode(Op::kKnown, Type::kRef, {});
  node->number = static_cast<int64_t>(gc::AddressOf(object));
  node->non_null = true;
  node->exact_class = object->klass;
  return node;
}

Node* Builder::Narrowed(Node* object, vm::Class* exact_class) {
  Node* node = Make(Op::kNarrowed, Type::kRef, {object});
  node->replacement = object;
  node->non_null = true;
  node->exact_class = exact_class;
  return node;
}

void Builder::InsertBefore(const Node& next) {
  current_ = next.block;
  nodes_after_ = current_->nodes.end() - std::ranges::find(current_->nodes, &next);
}

Node* Builder::Append(Node* node) {
  node->block = current_;
  current_->nodes.insert(current_->nodes.end() - nodes_after_, node);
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

Node* Builder::Store(vm::Kind kind, Location location, Node* value, Memory memory,
                     bool is_volatile) {
  Node* store = Access(Op::kStore, kind, location, memory, {value});
  store->fenced = is_volatile;
  if (is_volatile) Append(Op::kFence, Type::kVoid, {})->is_volatile = true;
  return store;
}

Node* Builder::CompareExchange(vm::Kind kind, Location location, Node* expected, Node* value,
                               Memory memory) {
  return Access(Op::kCompareExchange, kind, location, memory, {value, expected});
}

Node* Builder::Check(Condition condition, Node* a, Node* b, Helper helper,
                     std::initializer_list<Node*> arguments) {
  if (Decide(condition, a, b) == false) return nullptr;
  std::array<Node*, 5> inputs = {a, b};
  std::ranges::copy(arguments, inputs.begin() + 2);
  Node* check =
      graph_.NewNode(Op::kCheck, Type::kVoid, std::span(inputs).first(2 + arguments.size()));
  check->condition = condition;
  check->helper = helper;
  return AppendThrowing(check);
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

// Puts a VectorLoop before each loop that only computes with neighbouring elements of arrays, and
// perhaps combines them into integer *sums*, by adding or by some other associative operation.

#include <map>
#include <ranges>

#include "jit/front/builder.h"
#include "jit/opt/counted/counted_loop.h"
#include "jit/opt/passes.h"
#include "jit/vector_loop.h"

namespace kelpie::jit {
namespace {

using vm::Kind;
using What = VectorStep::What;

// So that all fit in registers. A floating-point input takes one of the vectors' own.
constexpr size_t kMostInputs = 10;
constexpr size_t kMostRegisters = 14;
constexpr size_t kMostNodes = 64;

bool HasInstruction(const Node& node) {
  const Type type = node.type;
  switch (node.op) {
    case Op::kAdd:
    case Op::kSubtract:
    case Op::kAnd:
    case Op::kOr:
    case Op::kXor:
    case Op::kSquareRoot:
    case Op::kReinterpret: return true;
    case Op::kMultiply: return type != Type::kLong;
    case Op::kDivide: return IsFloating(type);
    case Op::kMin:
    case Op::kMax: return type == Type::kInt;
    case Op::kShiftRight: return type == Type::kInt && node.inputs[1]->is_constant();
    case Op::kShiftLeft:
    case Op::kShiftRightUnsigned: return node.inputs[1]->is_constant();
    case Op::kConvert: {
      const Type from = node.inputs[0]->type;
      return from == Type::kInt || (IsFloating(from) && IsFloating(type));
    }
    default: return false;
  }
}

bool IsAccess(const Node& node) { return node.op == Op::kLoad || node.op == Op::kStore; }

// The inputs that must be in vectors.
std::span<Node*> LanesOf(const Node& node) {
  if (node.op == Op::kPhi) return {};
  return IsAccess(node)     ? node.inputs.subspan(2)
         : IsShift(node.op) ? node.inputs.first(1)
                            : node.inputs;
}

class Vectoriser {
 public:
  Vectoriser(Graph& graph, const CountedLoop& loop)
      : graph_(graph), b_(graph), loop_(loop), inputs_{loop.FirstOf(*loop.counter), loop.limit} {}

  bool Run() {
    if (loop_.stride != 1 || loop_.body.size() > kMostNodes || !CountUses() || !FindSums() ||
        !FindOverlaps()) {
      return false;
    }
    MakeSteps();
    const auto is_floating = [](const Node* input) { return IsFloating(input->type); };
    if (inputs_.size() > kMostInputs ||
        std::cmp_greater(register_count_ + std::ranges::count_if(inputs_, is_floating),
                         kMostRegisters)) {
      return false;
    }
    Insert();
    return true;
  }

 private:
  // Backwards, from what a turn leaves behind. An index is of no use in a vector.
  bool CountUses() {
    for (const Node* phi : loop_.loop->header->phis) {
      if (phi != loop_.counter) ++uses_[loop_.NextOf(*phi)];
    }
    for (const Node* node : std::views::reverse(loop_.body)) {
      if (node->is_pure() && !uses_.contains(node)) continue;
      const bool fits = !IsAccess(*node)
                            ? HasInstruction(*node)
                            : node->memory == Memory::kElement && !node->is_volatile &&
                                  node->kind != Kind::kRef && !loop_.Holds(*node->inputs[0]) &&
                                  loop_.OffsetOf(*node->inputs[1]);
      if (!fits) return false;
      needed_.insert(needed_.begin(), node);
      for (const Node* input : LanesOf(*node)) ++uses_[input];
    }
    return std::ranges::any_of(needed_, [](const Node* node) { return IsAccess(*node); });
  }

  // Nothing else may see a sum before it is whole.
  bool FindSums() {
    for (Node* phi : loop_.loop->header->phis) {
      if (phi == loop_.counter) continue;
      const Node& next = *loop_.NextOf(*phi);
      if (!IsOneOf(next.op, Op::kAdd, Op::kAnd, Op::kOr, Op::kXor, Op::kMin, Op::kMax) ||
          IsFloating(next.type) || std::ranges::count(next.inputs, phi) != 1 || uses_[phi] != 1 ||
          uses_[&next] != 1) {
        return false;
      }
      sums_.push_back(phi);
    }
    return sums_.size() <= Context().arguments.size();
  }

  // Turns are independent if a store meets only the same element, or other arrays.
  bool FindOverlaps() {
    for (const Node* store : needed_) {
      if (store->op != Op::kStore) continue;
      Writes writes;
      writes.Add(*store);
      for (const Node* other : needed_) {
        if (!IsAccess(*other) || !writes.MayChange(*other)) continue;
        if (other->inputs[1] == store->inputs[1] && other->scale == store->scale) continue;
        if (SameValue(other->inputs[0], store->inputs[0])) return false;
        must_differ_.emplace_back(store->inputs[0], other->inputs[0]);
      }
    }
    return true;
  }

  uint8_t InputFor(Node* value) {
    const auto is_it = [value](const Node* input) { return SameValue(input, value); };
    // The first two are the node's to change.
    const auto found = std::find_if(inputs_.begin() + 2, inputs_.end(), is_it);
    if (found != inputs_.end()) return found - inputs_.begin();
    inputs_.push_back(value);
    return inputs_.size() - 1;
  }

  VectorStep& Add(What what, const Node& node) {
    if (free_.empty()) free_.push_back(register_count_++);
    registers_[&node] = free_.back();
    free_.pop_back();
    const Type type = node.op == Op::kStore ? node.inputs[2]->type : node.type;
    if (type == Type::kLong || type == Type::kDouble) widest_ = sizeof(int64_t);
    return steps_.emplace_back(VectorStep{.what = what, .type = type, .result = registers_[&node]});
  }

  void AddSum(What what, size_t index) {
    const Node& phi = *sums_[index];
    const uint8_t held = what == What::kEndSum ? registers_[&phi] : 0;
    VectorStep& step = Add(what, phi);
    step.op = loop_.NextOf(phi)->op;
    step.a = held;
    step.number = static_cast<int32_t>(index);
  }

  void MakeSteps() {
    for (const Node* node : needed_) {
      for (Node* input : LanesOf(*node)) {
        if (!loop_.Holds(*input) && !registers_.contains(input))
          Add(What::kBroadcast, *input).input = InputFor(input);
      }
    }
    for (size_t i = 0; i < sums_.size(); ++i) AddSum(What::kStartSum, i);
    if (uses_.contains(loop_.counter)) Add(What::kCounter, *loop_.counter);
    for (const Node* node : needed_) AddTurnStep(*node);
    for (size_t i = 0; i < sums_.size(); ++i) AddSum(What::kEndSum, i);
  }

  void AddTurnStep(const Node& node) {
    const std::span<Node*> lanes = LanesOf(node);
    const What what = node.op == Op::kLoad    ? What::kLoad
                      : node.op == Op::kStore ? What::kStore
                                              : What::kCompute;
    VectorStep& step = Add(what, node);
    step.op = node.op;
    step.kind = node.kind;
    if (!lanes.empty()) {
      step.from = lanes[0]->type;
      step.a = registers_[lanes.front()];
      step.b = registers_[lanes.back()];
    }
    if (IsShift(node.op)) step.number = static_cast<int32_t>(node.inputs[1]->number);
    if (IsAccess(node)) {
      step.input = InputFor(node.inputs[0]);
      Node* offset = loop_.OffsetOf(*node.inputs[1]).value_or(nullptr);
      step.offset = offset != nullptr ? InputFor(offset) : 0;
      step.number = static_cast<int32_t>(node.number);
    }
    if (node.op == Op::kStore) free_.push_back(step.result);
    for (const Node* input : lanes) {
      if (std::ranges::count(sums_, input) != 0) {
        free_.push_back(std::exchange(step.result, registers_[input]));
      } else if (loop_.Holds(*input) && --uses_[input] == 0) {
        free_.push_back(registers_[input]);
      }
    }
  }

  void Insert() {
    b_.InsertBefore(loop_.loop->preheader->terminator());
    for (const auto& [a, b] : must_differ_)
      inputs_[1] = b_.Append(Op::kSelect, Type::kInt, {a, b, inputs_[0], inputs_[1]});
    const auto place = [this](size_t index) {
      return Location{b_.Context(), static_cast<int32_t>(offsetof(Context, arguments) +
                                                         index * sizeof(uint64_t))};
    };
    const auto kind = [](const Node* sum) {
      return sum->type == Type::kInt ? Kind::kInt : Kind::kLong;
    };
    for (size_t i = 0; i < sums_.size(); ++i)
      b_.Store(kind(sums_[i]), place(i), loop_.FirstOf(*sums_[i]), Memory::kRaw);

    VectorLoop& made = graph_.NewArray<VectorLoop>(1)[0];
    made = {graph_.NewArray<VectorStep>(steps_.size()),
            static_cast<uint8_t>(VectorLoop::kBytes / widest_), register_count_};
    std::ranges::copy(steps_, made.steps.begin());
    Node* node = b_.Append(graph_.NewNode(Op::kVectorLoop, Type::kInt, inputs_));
    node->number = static_cast<int64_t>(gc::AddressOf(&made));

    loop_.FirstOf(*loop_.counter) = node;
    for (size_t i = 0; i < sums_.size(); ++i)
      loop_.FirstOf(*sums_[i]) = b_.Load(kind(sums_[i]), place(i), Memory::kRaw);
  }

  Graph& graph_;
  Builder b_;
  const CountedLoop& loop_;
  std::map<const Node*, int> uses_;  // In vectors.
  std::vector<const Node*> needed_;
  std::vector<Node*> sums_;
  std::vector<std::pair<Node*, Node*>> must_differ_;

  std::vector<Node*> inputs_;
  std::vector<VectorStep> steps_;
  std::map<const Node*, uint8_t> registers_;
  std::vector<uint8_t> free_;
  uint8_t register_count_ = 0;
  size_t widest_ = sizeof(int32_t);
};

}  // namespace

size_t VectoriseLoops(Graph& graph, bool has_profile) {
  const Loops loops(graph, Dominators(graph));
  return std::ranges::count_if(
      CountedLoop::FindAll(loops, has_profile),
      [&](const CountedLoop& loop) { return Vectoriser(graph, loop).Run(); });
}

}  // namespace kelpie::jit

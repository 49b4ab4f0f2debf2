#include "jit/opt/checker.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "jit/opt/dominators.h"

namespace kelpie::jit {
namespace {

using enum Type;

bool IsInteger(Type type) { return type == kInt || type == kLong; }
bool IsNumber(Type type) { return IsInteger(type) || IsFloating(type); }

// Whether the node has the inputs that its operation takes, and gives what that gives.
bool IsWellTyped(const Node& node) {
  const std::span<Node*> in = node.operands();
  const Type type = node.type;
  const auto takes = [&](std::initializer_list<Type> types) {
    return std::ranges::equal(in, types, {}, &Node::type);
  };
  const bool compares = in.size() >= 2 && in[0]->type == in[1]->type;
  const bool has_address =
      in.size() >= 2 && IsOneOf(in[0]->type, kRef, kLong) && IsInteger(in[1]->type);
  const Type held = TypeOf(node.kind);
  switch (node.op) {
    case Op::kPhi: return std::ranges::count(in, type, &Node::type) == std::ssize(in);
    case Op::kSelect: return compares && takes({in[0]->type, in[1]->type, type, type});
    case Op::kShiftLeft:
    case Op::kRotateLeft:
    case Op::kShiftRight:
    case Op::kShiftRightUnsigned: return IsInteger(type) && takes({type, kInt});
    case Op::kCompare:
    case Op::kSame: return type == kInt && compares;
    case Op::kNegate:
    case Op::kSquareRoot:
    case Op::kReverseBytes: return IsNumber(type) && takes({type});
    case Op::kConvert: return type == held && in.size() == 1 && IsNumber(in[0]->type);
    case Op::kReinterpret: return in.size() == 1 && IsFloating(type) != IsFloating(in[0]->type);
    case Op::kPopCount:
    case Op::kLeadingZeros:
    case Op::kTrailingZeros: return type == kInt && (takes({kInt}) || takes({kLong}));
    case Op::kInstanceOf:
    case Op::kCastCheck: return takes({kRef, kLong});
    // A class's address has four bytes, and is used as a long.
    case Op::kLoad: return has_address && (type == held || (type == kLong && held == kInt));
    case Op::kStore: return has_address && takes({in[0]->type, in[1]->type, held});
    case Op::kCompareExchange:
      return has_address && type == held && takes({in[0]->type, in[1]->type, held, held});
    case Op::kRecordClass: return takes({kRef});
    case Op::kNew: return type == kRef && takes({kLong, kInt});
    case Op::kCall: return !in.empty() && in[0]->type == kLong;
    case Op::kCheck: return compares && !IsFloating(in[0]->type);
    case Op::kBranch: return compares;
    case Op::kSwitch: return takes({kInt});
    default: return !node.is_binary() || (IsNumber(type) && takes({type, type}));
  }
}

bool HasPart(const Trap::Object& object, Trap::Object::Part part) {
  const vm::Class* klass = object.klass;
  if (klass->is_array()) {
    const uint32_t from_first = part.offset - klass->fixed_size;
    return klass->HasElementsOf(part.kind) && from_first % klass->element_size == 0 &&
           from_first / klass->element_size < static_cast<uint32_t>(object.length);
  }
  const auto is_it = [&](const vm::Field& field) {
    return !field.is_static() && field.offset == part.offset && field.kind() == part.kind;
  };
  while (klass != nullptr && std::ranges::none_of(klass->fields, is_it)) klass = klass->super;
  return klass != nullptr;
}

class Checker {
 public:
  explicit Checker(const Graph& graph) : graph_(graph), places_(graph.node_count(), kNowhere) {}

  // Throws std::logic_error. Each step relies on those before it.
  void Run() {
    for (const Block* block : graph_.blocks) CheckNodesOf(*(block_ = block));
    node_ = nullptr;
    for (const Block* block : graph_.blocks) CheckEdgesOf(*(block_ = block));
    const Dominators dominators(graph_);
    graph_.ForEachNode([&](const Node& node) {
      block_ = (node_ = &node)->block;
      for (size_t i = 0; i < node.inputs.size(); ++i) CheckInput(node, i, dominators);
      Require(IsWellTyped(node), "its inputs or its result are of the wrong types");
      if (node.has_trap()) CheckTrap(node);
    });
  }

 private:
  static constexpr size_t kNowhere = SIZE_MAX;

  void Require(bool holds, std::string_view fault) const {
    if (holds) return;
    const std::string node =
        node_ != nullptr ? fmt::format(", node {} (Op {})", node_->id, static_cast<int>(node_->op))
                         : "";
    throw std::logic_error(fmt::format("block {}{}: {}", block_->index, node, fault));
  }

  bool IsInGraph(const Block& block) const {
    return block.index < graph_.blocks.size() && graph_.blocks[block.index] == &block;
  }

  void Place(const Node& node, size_t place) {
    node_ = &node;
    Require(node.block == block_ && places_[node.id] == kNowhere, "it is in two places");
    Require(node.op > Op::kNarrowed && node.replacement == nullptr, "it should be in no block");
    Require((node.op == Op::kPhi) == (place == 0), "phis are mixed with other nodes");
    places_[node.id] = place;
  }

  void CheckNodesOf(const Block& block) {
    node_ = nullptr;
    Require(IsInGraph(block) && !block.nodes.empty(), "it is empty, or has the wrong index");
    for (const Node* phi : block.phis) {
      Place(*phi, 0);
      Require(phi->inputs.size() == block.predecessors.size(), "it needs an input for each edge");
    }
    size_t place = 0;
    for (const Node* node : block.nodes) {
      Place(*node, ++place);
      Require((node->op >= Op::kJump) == (place == block.nodes.size()),
              "a block must have one terminator, at its end");
    }
  }

  void CheckEdgesOf(const Block& block) const {
    const Op last = block.terminator().op;
    const size_t ways = block.successors.size();
    Require(last == Op::kBranch ? ways == 2
            : last == Op::kJump ? ways == 1 || ways == 2
                                : (last == Op::kSwitch) == (ways != 0),
            "it has the wrong number of successors");
    // From this end only, as a block may have very many successors, or very many predecessors.
    size_t known = 0;
    for (const Block* from : block.predecessors) {
      Require(IsInGraph(*from) && std::ranges::count(from->successors, &block) == 1,
              "a predecessor does not lead to it");
      known += from->index < block.index ? 1 : 0;
    }
    Require(block.index == 0 ? block.predecessors.empty() : known != 0,
            "it comes before all its predecessors");
    for (const Block* to : block.successors) {
      Require(IsInGraph(*to) && to->EdgeFrom(block) != to->predecessors.size(),
              "a successor does not know of it");
      Require(to->nodes[0]->op != Op::kCatch || to == block.landing_pad(),
              "it jumps to a landing pad");
    }
    if (block.landing_pad() == nullptr) return;
    Require(
        block.nodes.size() > 1 && block.thrower()->op >= Op::kPoll && !block.thrower()->has_trap(),
        "it has a landing pad, but nothing that throws");
    for (const Block* to : block.successors)
      Require(to->predecessors.size() == 1, "what follows a node that throws is not its alone");
  }

  void CheckInput(const Node& user, size_t index, const Dominators& dominators) const {
    const Node& input = *user.inputs[index];
    Require(input.replacement == nullptr && input.type != kVoid, "an input is no longer a value");
    Require(input.op != Op::kRemoved || index >= user.operands().size(),
            "it computes with an object that has been removed");
    if (!input.is_value()) return;
    Require(places_[input.id] != kNowhere, "an input is in no block");
    // A phi uses each input at the end of a predecessor.
    const bool is_phi = user.op == Op::kPhi;
    const Block& used_in = is_phi ? *user.block->predecessors[index] : *user.block;
    // A node that has thrown has no result.
    const bool may_throw = input.block->thrower() == &input;
    const Block& exists_from = may_throw ? *input.block->successors[0] : *input.block;
    Require(dominators.Dominates(exists_from, used_in) &&
                (is_phi || input.block != user.block || places_[input.id] < places_[user.id]),
            "the definition of an input does not dominate it");
  }

  void CheckTrap(const Node& node) const {
    const Trap& trap = graph_.traps.at(node.number);
    std::vector<Type> expected;
    for (uint32_t at = node.position; at != Position::kNoCaller; at = graph_.positions[at].caller) {
      for (const char kind : graph_.layouts[graph_.positions[at].layout]) {
        if (kind == vm::EntryPoint::kUnused) continue;
        expected.push_back(kind == Position::kLocked ? kRef : TypeOf(static_cast<vm::Kind>(kind)));
      }
    }
    for (const Trap::Object& object : trap.objects) {
      for (const Trap::Object::Part part : object.parts) {
        if (object.klass != nullptr && !HasPart(object, part)) {
          Require(false, fmt::format("its trap would give a {} a part that is not of that class, "
                                     "at offset {}",
                                     object.klass->JavaName(), part.offset));
        }
        expected.push_back(TypeOf(part.kind));
      }
    }
    Require(std::ranges::equal(node.state(), expected, {}, &Node::type),
            "its trap's state is not what its frames and objects need");
    for (const Node* value : node.state()) {
      Require(value->op != Op::kRemoved || value->number < std::ssize(trap.objects),
              "its trap names an object that it does not describe");
    }
  }

  const Graph& graph_;
  std::vector<size_t> places_;    // By node: zero for a phi, or else from one in its block.
  const Block* block_ = nullptr;  // What is being checked.
  const Node* node_ = nullptr;
};

}  // namespace

std::optional<std::string> FindFault(const Graph& graph) {
  try {
    Checker(graph).Run();
    return std::nullopt;
  } catch (const std::logic_error& fault) {
    return fault.what();
  }
}

}  // namespace kelpie::jit

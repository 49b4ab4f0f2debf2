// An object can go if it is only loaded from, stored to, locked by its own methods, or named by
// traps. A trap then says how to make it. What was stored in it may go in the next round.

#include <deque>
#include <vector>

#include "jit/front/builder.h"
#include "jit/opt/editing.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

using Part = Trap::Object::Part;

constexpr int64_t kMostElements = 16;
constexpr size_t kMostParts = 512;  // Of all the objects that go in one round.

struct Candidate {
  bool is_box() const { return value->op != Op::kNew; }

  Node* value;
  std::vector<Part> parts = {};
  size_t first = 0;  // Where its parts begin in a State.
  bool escapes = false;
};

bool MayGo(const Node& node) {
  if (node.op != Op::kNew) return node.unboxed != nullptr;
  const Node& length = *node.inputs[1];
  return length.is_constant() && length.number >= 0 && length.number <= kMostElements;
}

// Code that a guard will never let through may take the object for one of another class.
bool IsPartOf(const Node& access, const Node& object) {
  if ((access.op != Op::kLoad && access.op != Op::kStore) || !access.inputs[1]->IsConstant(0))
    return false;
  const vm::Class& klass = *object.exact_class;
  if (access.field != nullptr) return klass.IsSubtypeOf(*access.field->holder);
  return access.memory == Memory::kElement && klass.HasElementsOf(access.kind) &&
         access.number < klass.fixed_size + object.inputs[1]->number * klass.element_size;
}

class EscapeAnalysis {
 public:
  explicit EscapeAnalysis(Graph& graph)
      : graph_(graph), b_(graph), by_id_(graph.node_count()), at_end_(graph.blocks.size()) {}

  size_t Run() {
    graph_.ForEachNode([this](Node& node) {
      if (MayGo(node)) by_id_[node.id] = &candidates_.emplace_back(Candidate{&node});
    });
    if (candidates_.empty()) return 0;
    graph_.ForEachNode([this](const Node& node) { NoteUses(node); });
    size_t going = 0;
    for (Candidate& candidate : candidates_) {
      if (candidate.escapes || parts_.size() + candidate.parts.size() > kMostParts) {
        by_id_[candidate.value->id] = nullptr;
        continue;
      }
      candidate.first = parts_.size();
      parts_.insert(parts_.end(), candidate.parts.begin(), candidate.parts.end());
      ++going;
    }
    if (going != 0) Rewrite();
    return going;
  }

 private:
  // What each part holds. Null where its object may not have been made.
  using State = std::vector<Node*>;

  struct LoopPhi {
    Node* phi;
    size_t part;
  };

  Candidate* Of(const Node* node) const {
    return node->id < by_id_.size() ? by_id_[node->id] : nullptr;
  }

  static size_t PartFor(const Candidate& object, const Node& access) {
    return std::ranges::find(object.parts, access.number, &Part::offset) - object.parts.begin();
  }

  void NoteUses(const Node& node) {
    const std::span<Node*> operands = node.operands();
    for (size_t i = 0; i < operands.size(); ++i) {
      Candidate* object = Of(operands[i]);
      if (object == nullptr || (node.of_method_lock && !object->is_box())) continue;
      if (i != 0 || object->is_box() || !IsPartOf(node, *object->value)) {
        object->escapes = true;
      } else if (PartFor(*object, node) == object->parts.size()) {
        object->parts.push_back({static_cast<uint32_t>(node.number), node.kind});
      }
    }
  }

  Node* Zero(size_t part) { return b_.Constant(TypeOf(parts_[part].kind), 0); }

  void Rewrite() {
    for (Block* block : graph_.blocks) {
      Merge(*block);
      RemoveNodes(*block, [this](Node& node) { return Visit(node); });
      at_end_[block->index] = state_;
    }
    for (const auto [phi, part] : loop_phis_) {
      for (size_t edge = 0; edge < phi->inputs.size(); ++edge) {
        Node* value = at_end_[phi->block->predecessors[edge]->index][part];
        phi->inputs[edge] = value != nullptr ? value : Zero(part);
      }
    }
  }

  // The phis that prove needless are tidied away.
  void Merge(Block& block) {
    state_.assign(parts_.size(), nullptr);
    std::vector<Node*> values(block.predecessors.size());
    for (size_t part = 0; part < parts_.size() && !values.empty(); ++part) {
      bool loops = false;
      for (size_t edge = 0; edge < values.size(); ++edge) {
        const uint32_t from = block.predecessors[edge]->index;
        loops |= from >= block.index;
        values[edge] = from < block.index ? at_end_[from][part] : Zero(part);
      }
      if (std::ranges::count(values, nullptr) != 0) continue;
      state_[part] = values[0];
      if (!loops && std::ranges::count(values, values[0]) == std::ssize(values)) continue;
      Node* phi = state_[part] = graph_.NewNode(Op::kPhi, TypeOf(parts_[part].kind), values);
      block.phis.emplace_back(phi)->block = &block;
      if (loops) loop_phis_.push_back({phi, part});
    }
  }

  // Returns whether the node goes.
  bool Visit(Node& node) {
    if (node.has_trap()) Describe(node);
    if (const Candidate* made = Of(&node); made != nullptr && !made->is_box()) {
      for (size_t i = 0; i < made->parts.size(); ++i)
        state_[made->first + i] = Zero(made->first + i);
      return true;
    }
    if (node.of_method_lock)
      return Of(node.op == Op::kCheck ? node.inputs.back() : node.inputs[0]) != nullptr;
    const Candidate* object = node.inputs.empty() ? nullptr : Of(node.inputs[0]);
    if (object == nullptr) return false;
    Node*& held = state_[object->first + PartFor(*object, node)];
    if (node.op == Op::kLoad) {
      node.replacement = held;
      return true;
    }
    held = Resolved(node.inputs[2]);
    if (SizeOf(node.kind) >= sizeof(int32_t) || node.kind == vm::Kind::kBoolean) return true;
    // The store would have cut it short, so it becomes the conversion that does.
    node = {.op = Op::kConvert,
            .type = Type::kInt,
            .kind = node.kind,
            .id = node.id,
            .inputs = node.inputs.subspan(2),
            .block = node.block};
    held = &node;
    return false;
  }

  void Describe(Node& trap) {
    std::vector<Trap::Object>& objects = graph_.traps[trap.number].objects;
    std::vector<Node*> held;
    for (const Node* value : trap.state()) {
      const Candidate* object = Of(value);
      if (object == nullptr) continue;
      Node* removed = b_.Make(Op::kRemoved, Type::kRef, {});
      removed->number = std::ssize(objects);
      std::ranges::replace(trap.state(), object->value, removed);
      Trap::Object& made = objects.emplace_back();
      if (object->is_box()) {
        made.parts.push_back({0, object->value->exact_class->FindField("value")->kind()});
        held.push_back(object->value->unboxed);
        continue;
      }
      made = {object->value->exact_class, static_cast<int32_t>(object->value->inputs[1]->number),
              object->parts};
      std::ranges::copy(std::span(state_).subspan(object->first, object->parts.size()),
                        std::back_inserter(held));
    }
    if (!held.empty()) graph_.AppendInputs(trap, held);
  }

  Graph& graph_;
  Builder b_;  // Only for nodes that are in no block.
  std::deque<Candidate> candidates_;
  std::vector<Candidate*> by_id_;
  std::vector<Part> parts_;
  State state_;
  std::vector<State> at_end_;
  std::vector<LoopPhi> loop_phis_;
};

}  // namespace

size_t RemoveObjects(Graph& graph) { return EscapeAnalysis(graph).Run(); }

}  // namespace kelpie::jit

#include <algorithm>

#include "jit/front/builder.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {
namespace {

// Whether the node traps unless an object is an instance of a class that one load can decide.
bool ExpectsInstance(const Node& check) {
  if (check.op != Op::kCheck || !check.has_trap() || check.condition != Condition::kEqual)
    return false;
  const Node& test = *check.inputs[0];
  return test.op == Op::kInstanceOf && check.inputs[1]->IsConstant(0) &&
         test.inputs[0]->is_value() && test.inputs[1]->is_constant() &&
         test.inputs[1]->As<vm::Class>().in_display();
}

}  // namespace

size_t LowerTypeTests(Graph& graph) {
  Builder b(graph);
  size_t changes = 0;
  for (Block* block : graph.blocks) {
    std::pmr::vector<Node*> nodes(block->nodes.get_allocator());
    const auto add = [&](Node* node) {
      node->block = block;
      return nodes.emplace_back(node);
    };
    const auto load = [&](Type type, Node* base, uint32_t offset) {
      Node* value = add(b.Make(Op::kLoad, type, {base, b.Int(0)}));
      value->kind = vm::Kind::kInt;
      value->memory = Memory::kImmutable;
      value->number = offset;
      return value;
    };
    for (Node* check : block->nodes) {
      if (ExpectsInstance(*check)) {
        Node* test = check->inputs[0];
        Node* object = test->inputs[0];
        const auto& wanted = test->inputs[1]->As<vm::Class>();
        std::ranges::replace(check->state(), test, b.Int(0));

        Node* if_null = add(b.Make(Op::kCheck, Type::kVoid, {object, b.Null()}));
        graph.AppendInputs(*if_null, check->state());
        if_null->helper = Helper::kTrap;
        if_null->position = check->position;
        if_null->number = std::ssize(graph.traps);
        graph.traps.push_back(Trap(graph.traps[check->number]));

        check->condition = Condition::kNotEqual;
        check->inputs[0] = load(Type::kInt, load(Type::kLong, object, 0), wanted.check_offset);
        check->inputs[1] = b.Int(static_cast<int32_t>(vm::Narrow(&wanted)));
        ++changes;
      }
      nodes.push_back(check);
    }
    block->nodes = std::move(nodes);
  }
  return changes;
}

}  // namespace kelpie::jit

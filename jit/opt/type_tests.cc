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

void Lower(Builder& b, Node& check) {
  Node* test = check.inputs[0];
  Node* object = test->inputs[0];
  const auto& wanted = test->inputs[1]->As<vm::Class>();
  std::ranges::replace(check.state(), test, b.Int(0));

  b.InsertBefore(check);
  Node* if_null = b.Append(Op::kCheck, Type::kVoid, {object, b.Null()});
  b.graph().CopyTrap(check, *if_null);

  Node* klass = b.Load(vm::Kind::kInt, {object}, Memory::kImmutable);
  klass->type = Type::kLong;
  const Location supertype = {klass, static_cast<int32_t>(wanted.check_offset)};
  check.condition = Condition::kNotEqual;
  check.inputs[0] = b.Load(vm::Kind::kInt, supertype, Memory::kImmutable);
  check.inputs[1] = b.Int(static_cast<int32_t>(vm::Narrow(&wanted)));
}

}  // namespace

size_t LowerTypeTests(Graph& graph) {
  Builder b(graph);
  std::vector<Node*> checks;
  graph.ForEachNode([&](Node& node) {
    if (ExpectsInstance(node)) checks.push_back(&node);
  });
  for (Node* check : checks) Lower(b, *check);
  return checks.size();
}

}  // namespace kelpie::jit

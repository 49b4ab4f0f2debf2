#include "jit/ir.h"

#include <bit>

namespace kelpie::jit {

Type TypeOf(vm::Kind kind) {
  switch (kind) {
    case vm::Kind::kVoid: return Type::kVoid;
    case vm::Kind::kLong: return Type::kLong;
    case vm::Kind::kFloat: return Type::kFloat;
    case vm::Kind::kDouble: return Type::kDouble;
    case vm::Kind::kRef: return Type::kRef;
    default: return Type::kInt;
  }
}

Block* Graph::NewBlock() { return new (NewArray<Block>(1).data()) Block(&memory_); }

Node* Graph::NewNode(Op op, Type type, std::span<Node* const> inputs) {
  // A phi has room up to the next power of two, so that adding inputs takes linear time in all.
  const size_t room = op == Op::kPhi ? std::bit_ceil(inputs.size()) : inputs.size();
  Node* node =
      new (NewArray<Node>(1).data()) Node{.op = op,
                                          .type = type,
                                          .id = node_count_++,
                                          .inputs = NewArray<Node*>(room).first(inputs.size())};
  std::ranges::copy(inputs, node->inputs.begin());
  return node;
}

void Graph::AppendInputs(Node& node, std::span<Node* const> more) {
  const std::span<Node*> inputs = NewArray<Node*>(node.inputs.size() + more.size());
  std::ranges::copy(more, std::ranges::copy(node.inputs, inputs.begin()).out);
  node.inputs = inputs;
}

void Graph::CopyTrap(const Node& from, Node& check) {
  check.inputs = check.inputs.first(2);
  AppendInputs(check, from.state());
  check.helper = Helper::kTrap;
  check.position = from.position;
  check.number = std::ssize(traps);
  traps.push_back(Trap(traps[from.number]));
}

Node* Graph::Clone(const Node& node) {
  Node* copy = NewNode(node.op, node.type, node.inputs);
  const Node blank = std::exchange(*copy, node);
  copy->id = blank.id;
  copy->inputs = blank.inputs;
  copy->unboxed = nullptr;
  if (node.has_trap()) CopyTrap(node, *copy);
  return copy;
}

void Graph::AddInput(Node& phi, Node* input) {
  const size_t size = phi.inputs.size();
  Node** inputs = phi.inputs.data();
  if (std::has_single_bit(size)) {
    inputs = NewArray<Node*>(2 * size).data();
    std::ranges::copy(phi.inputs, inputs);
  }
  inputs[size] = input;
  phi.inputs = {inputs, size + 1};
}

}  // namespace kelpie::jit

#include <map>

#include "jit/front/builder.h"
#include "jit/opt/passes.h"

namespace kelpie::jit {

size_t LoadKnownObjects(Graph& graph, vm::ObjectLayout layout, Constants& constants,
                        vm::ClassGroup& group) {
  std::vector<KnownObject*> table;
  const auto slot_of = [&](KnownObject& object) {
    if (object.slot < 0) {
      object.slot = static_cast<int32_t>(table.size());
      table.push_back(&object);
    }
    return object.slot;
  };
  for (KnownObject* object : graph.kept) slot_of(*object);

  Builder b(graph);
  Node* base = b.Make(Op::kConstant, Type::kRef, {});  // It becomes the table.
  for (Block* block : graph.blocks) {
    std::map<int64_t, Node*> loaded;  // Since the last call.
    const auto load = [&](Node*& input, const Node& user) {
      if (input->op != Op::kKnown) return;
      Node*& value = loaded[input->number];
      if (value == nullptr) {
        const size_t offset =
            layout.elements_offset() + slot_of(input->As<KnownObject>()) * layout.reference_size;
        b.InsertBefore(user);
        value = b.Load(vm::Kind::kRef, {base, static_cast<int32_t>(offset)}, Memory::kConstant);
        value->non_null = true;
      }
      input = value;
    };
    const auto old_nodes = block->nodes;
    // Nothing may come between a node that can throw and the jump after it. And neither of the
    // blocks that follow has phis.
    for (Node* node : old_nodes) {
      for (Node*& input : node->operands()) load(input, *node);
      for (const Node* value : node->state()) {
        if (value->op == Op::kKnown) slot_of(value->As<KnownObject>());
      }
      if (node == &block->terminator()) {
        for (const Block* next : block->successors) {
          for (Node* phi : next->phis) load(phi->inputs[next->EdgeFrom(*block)], *node);
        }
      }
      if (node->is_call()) loaded.clear();
    }
  }
  if (table.empty()) return 0;

  graph.constants = constants.MakeTable(group, table);
  base->number = static_cast<int64_t>(graph.constants.address());
  return table.size();
}

}  // namespace kelpie::jit

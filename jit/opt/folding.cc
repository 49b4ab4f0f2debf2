#include "jit/opt/folding.h"

#include "jit/front/builder.h"

namespace kelpie::jit {
namespace {

bool IgnoresZero(Op op) {
  return IsOneOf(op, Op::kAdd, Op::kSubtract, Op::kOr, Op::kXor) || IsShift(op);
}

Node* FoldedLoad(Builder& b, const Node& load) {
  const Node& base = *load.inputs[0];
  // After a cast that fails, the base may be of any class.
  if (load.field != nullptr) {
    const bool unboxes = base.unboxed != nullptr && load.field->holder == base.exact_class;
    return unboxes ? Resolved(base.unboxed) : nullptr;
  }
  if (load.memory != Memory::kImmutable && load.memory != Memory::kRaw) return nullptr;
  if (const vm::Class* klass = base.exact_class) {
    if (load.number == 0) return b.Pointer(klass);
    if (!klass->is_array()) return nullptr;
    if (base.op == Op::kKnown) return b.Int(base.As<KnownObject>().length);
    return base.op == Op::kNew ? Resolved(base.inputs[1]) : nullptr;
  }

  // The VM's metadata.
  if (load.memory == Memory::kRaw || !base.is_constant() || base.type != Type::kLong)
    return nullptr;
  const gc::Access access = {.slot = static_cast<gc::Address>(base.number + load.number),
                             .width = static_cast<uint8_t>(SizeOf(load.kind))};
  const auto bits = static_cast<int64_t>(access.Perform());
  // Whether a method is overridden: if the receiver's class exists, it has had its say.
  const bool is_settled = load.inputs.size() > 2
                              ? load.inputs[2]->exact_class != nullptr && bits == 0
                              : bits != 0 || load.type == Type::kInt;
  return is_settled ? b.Constant(load.type, bits) : nullptr;
}

}  // namespace

Node* Folded(Graph& graph, const Node& node) {
  if (!node.is_removable() || node.inputs.empty()) return nullptr;
  Builder b(graph);
  Node* first = node.inputs[0];
  Node* last = node.inputs.back();
  const bool all_constant = first->is_constant() && last->is_constant() &&
                            !IsFloating(first->type) && !IsFloating(node.type);
  switch (node.op) {
    case Op::kLoad: return FoldedLoad(b, node);
    case Op::kConvert: return all_constant ? b.Convert(first, node.kind) : nullptr;
    case Op::kSame: {
      const std::optional<bool> same = Builder::Decide(Condition::kEqual, first, last);
      return same ? b.Int(*same ? 1 : 0) : nullptr;
    }
    case Op::kInstanceOf:
      if (first->IsConstant(0)) return b.Int(0);
      if (first->exact_class == nullptr || !last->is_constant()) return nullptr;
      return b.Int(Fits(node) == true ? 1 : 0);
    case Op::kDivide:
    case Op::kRemainder: return nullptr;
    default:
      if (!node.is_binary() || IsFloating(node.type)) return nullptr;
      if (all_constant) return b.Binary(node.op, first, last);
      if (node.op == Op::kAdd && first->IsConstant(0)) return last;
      return last->IsConstant(0) && IgnoresZero(node.op) ? first : nullptr;
  }
}

std::optional<bool> Fits(const Node& check) {
  const Node& object = *check.inputs[0];
  if (object.IsConstant(0)) return true;
  if (!check.inputs[1]->is_constant()) return std::nullopt;
  const auto& wanted = check.inputs[1]->As<vm::Class>();
  if (object.exact_class != nullptr) return object.exact_class->IsSubtypeOf(wanted);
  return wanted.super == nullptr && !wanted.is_primitive() ? std::optional(true) : std::nullopt;
}

}  // namespace kelpie::jit

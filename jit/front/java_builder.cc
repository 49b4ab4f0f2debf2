#include "jit/front/java_builder.h"

#include <array>
#include <cmath>

namespace kelpie::jit {

using vm::Kind;

void JavaBuilder::NullCheck(Node* object) {
  Check(Condition::kEqual, object, Null(), Helper::kThrowNull);
}

Node* JavaBuilder::ClassOf(Node* object) {
  if (object->exact_class != nullptr) return Pointer(object->exact_class);
  Node* klass = Metadata(Kind::kInt, object, 0);
  klass->type = Type::kLong;
  return klass;
}

Node* JavaBuilder::MirrorOf(Node* klass) {
  if (klass->is_constant()) return Immortal(klass->As<vm::Class>().mirror.load());
  Node* mirror = Metadata(Kind::kRef, klass, offsetof(vm::Class, mirror));
  mirror->non_null = true;
  return mirror;
}

Node* JavaBuilder::LengthOf(Node* array) {
  if (array->op == Op::kNew) return array->inputs[1];
  if (array->op == Op::kKnown) return Int(array->As<KnownObject>().length);
  NullCheck(array);
  return Metadata(Kind::kInt, array, target_.layout.length_offset());
}

Location JavaBuilder::Element(Kind kind, Node* array, Node* index) {
  if (!trusts_indexes) Check(Condition::kAboveEqual, index, LengthOf(array), Helper::kThrowIndex);
  return {array, static_cast<int32_t>(target_.layout.elements_offset()), index,
          static_cast<uint8_t>(target_.layout.SizeOf(kind))};
}

Node* JavaBuilder::LoadElement(Kind kind, Node* array, Node* index) {
  if (Node* value = FoldElement(kind, array, index)) return value;
  return Load(kind, Element(kind, array, index), Memory::kElement);
}

void JavaBuilder::StoreElement(Kind kind, Node* array, Node* index, Node* value) {
  const Location location = Element(kind, array, index);
  if (kind == Kind::kRef) {
    Node* element = array->exact_class != nullptr
                        ? Pointer(array->exact_class->element)
                        : Metadata(Kind::kLong, ClassOf(array), offsetof(vm::Class, element));
    CastCheck(value, element, Helper::kThrowArrayStore);
  }
  Store(kind, location, value, Memory::kElement);
}

Location JavaBuilder::CellAt(Node* cell) {
  if (cell->is_constant()) {
    return {Immortal(cell->As<vm::Cell>().base), static_cast<int32_t>(cell->As<vm::Cell>().offset)};
  }
  return {.base = Metadata(Kind::kRef, cell, offsetof(vm::Cell, base)),
          .index = Metadata(Kind::kInt, cell, offsetof(vm::Cell, offset))};
}

Node* JavaBuilder::New(Node* klass, Node* length) {
  vm::Class* known = klass->is_constant() ? &klass->As<vm::Class>() : nullptr;
  const bool buffered = known != nullptr && known->fixed_size <= gc::kMaxSmallObject &&
                        target_.plan->SpaceFor(known->placement) != nullptr;
  Node* object = buffered ? AppendThrowing(Make(Op::kNew, Type::kRef, {klass, length}))
                          : CallHelper(Helper::kNew, Type::kRef, {klass, length});
  object->non_null = true;
  object->exact_class = known;
  return object;
}

Node* JavaBuilder::InstanceOf(Node* object, Node* klass) {
  if (object->IsConstant(0)) return Int(0);
  if (object->exact_class != nullptr && klass->is_constant()) {
    return Int(object->exact_class->IsSubtypeOf(klass->As<vm::Class>()) ? 1 : 0);
  }
  return Append(Op::kInstanceOf, Type::kInt, {object, klass});
}

void JavaBuilder::CastCheck(Node* object, Node* klass, Helper helper) {
  if (object->IsConstant(0)) return;
  if (klass->is_constant()) {
    const auto& wanted = klass->As<vm::Class>();
    if (wanted.super == nullptr) return;
    if (object->exact_class != nullptr && object->exact_class->IsSubtypeOf(wanted)) return;
  }
  Node* check = Make(Op::kCastCheck, Type::kVoid, {object, klass});
  check->helper = helper;
  AppendThrowing(check);
}

void JavaBuilder::ApplyCompareBarrier(Condition& condition, Node*& a, Node*& b) {
  // A constant is null or never moves, and so has no second copy.
  if (!target_.plan->barriers().compare || a->is_constant() || b->is_constant()) return;
  if (Decide(condition, a, b)) return;
  a = Append(Op::kSame, Type::kInt, {a, b});
  b = Int(0);
  condition = Negate(condition);
}

Node* JavaBuilder::LockWord() {
  return Metadata(Kind::kInt, Context(), offsetof(jit::Context, lock_word));
}

void JavaBuilder::SwapStatus(Node* object, Node* from, Node* to, Helper otherwise,
                             bool for_method) {
  NullCheck(object);
  Node* seen = CompareExchange(Kind::kInt, {object, vm::ObjectLayout::kStatusOffset}, from, to,
                               Memory::kField);
  seen->of_method_lock = for_method;
  seen->often_fails = true;
  Check(Condition::kNotEqual, seen, from, otherwise, {object})->of_method_lock = for_method;
}

void JavaBuilder::Lock(Node* object, bool for_method) {
  SwapStatus(object, Int(0), LockWord(), Helper::kLock, for_method);
}

void JavaBuilder::Unlock(Node* object, bool for_method) {
  SwapStatus(object, LockWord(), Int(0), Helper::kUnlock, for_method);
}

Node* JavaBuilder::Call(Dispatch dispatch, Node* method, std::span<Node* const> arguments,
                        Kind result) {
  std::vector<Node*> inputs = {method};
  inputs.insert(inputs.end(), arguments.begin(), arguments.end());
  Node* call = graph().NewNode(Op::kCall, TypeOf(result), inputs);
  call->dispatch = dispatch;
  AppendThrowing(call);
  return result != Kind::kVoid ? call : nullptr;
}

Node* JavaBuilder::CallLeaf(gc::Address function, std::span<Node* const> arguments, Kind result,
                            Memory writes) {
  Node* call = Append(graph().NewNode(Op::kLeafCall, TypeOf(result), arguments));
  call->number = static_cast<int64_t>(function);
  call->memory = writes;
  return result != Kind::kVoid ? call : nullptr;
}

std::pair<Node*, Node*> JavaBuilder::CallShortcut(const Shortcut& shortcut,
                                                  std::span<Node* const> arguments, Kind result) {
  std::vector<Node*> inputs = {Context()};
  inputs.insert(inputs.end(), arguments.begin(), arguments.end());
  const bool gives_object = result == Kind::kRef;
  return {CallLeaf(shortcut.function, inputs, gives_object ? Kind::kRef : Kind::kLong,
                   shortcut.writes_elements ? Memory::kElement : Memory::kImmutable),
          gives_object ? Null() : Long(Shortcut::kDeclined)};
}

Node* JavaBuilder::ShortcutResult(Node* given, Kind result) {
  if (result == Kind::kVoid) return nullptr;
  return TypeOf(result) == Type::kInt ? Convert(given, Kind::kInt) : given;
}

Node* JavaBuilder::Divide(Op op, Node* a, Node* b) {
  if (!IsFloating(a->type)) {
    Check(Condition::kEqual, b, Constant(b->type, 0), Helper::kThrowDivision);
  } else if (op == Op::kRemainder) {
    double (*const for_doubles)(double, double) = std::fmod;
    return a->type == Type::kFloat
               ? CallLeaf(gc::AddressOf(fmodf), std::array{a, b}, Kind::kFloat)
               : CallLeaf(gc::AddressOf(for_doubles), std::array{a, b}, Kind::kDouble);
  }
  return Binary(op, a, b);
}

}  // namespace kelpie::jit

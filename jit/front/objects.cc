// Parser: the instructions that use the constant pool, other than calls.

#include <array>

#include "jit/front/parser.h"
#include "jit/profile.h"

namespace kelpie::jit {
namespace {

using vm::Kind;
using vm::Tag;

// The value of a primitive static field, as a constant holds it.
int64_t ValueOf(const vm::Field& field) {
  const gc::Access load = {.slot = field.base.address() + field.offset,
                           .width = static_cast<uint8_t>(SizeOf(field.kind()))};
  const auto bits = static_cast<int64_t>(load.Perform());
  if (field.kind() == Kind::kByte) return static_cast<int8_t>(bits);
  return field.kind() == Kind::kShort ? static_cast<int16_t>(bits) : bits;
}

bool IsConstant(const vm::Field& field) {
  return field.Is(vm::Flags::kFinal) && field.kind() != Kind::kRef && field.holder->initialised();
}

}  // namespace

// Nothing is loaded or initialised for the compiler's sake. What is not ready yet is resolved when
// the code first gets there, and read from its Link after that.
Node* Parser::Resolve(uint32_t bci) {
  auto& links = vm::MethodProfile::Of(method_).links;
  const auto known = links.find(bci);
  const void* target = known != links.end() ? known->second->target.load() : nullptr;
  if (target == nullptr) target = b_.target().runtime->Peek(method_, bci, compilation_.root);
  if (target != nullptr) return b_.Pointer(target);

  vm::Link*& link = links[bci];
  if (link == nullptr) {
    link = method_.holder->group->New<vm::Link>();
    link->method = &method_;
    link->bci = bci;
  }
  if (compilation_.optimise && b_.target().hot_calls != 0) b_.current()->cold = true;
  Node* resolve = b_.Make(Op::kResolve, Type::kLong, {});
  resolve->number = vm::Narrow(link);
  return b_.AppendThrowing(resolve);
}

// A cast or test of null must not resolve its class, which might not exist. `use` gives an int.
Node* Parser::WithClassUnlessNull(Node* object, const std::function<Node*(Node*)>& use) {
  if (const void* klass = b_.target().runtime->Peek(method_, bci_, compilation_.root)) {
    return use(b_.Pointer(klass));
  }
  Block* not_null = b_.graph().NewBlock();
  Block* done = b_.graph().NewBlock();
  b_.Branch(Condition::kEqual, object, b_.Null(), done, not_null);
  b_.Start(not_null);
  Node* result = use(Resolve(bci_));
  b_.Jump(done);
  b_.Start(done);
  return b_.Merge(std::array{b_.Int(0), result});
}

void Parser::LoadConstant(uint16_t index) {
  const auto bits = static_cast<int64_t>(pool_[index].bits);
  const Tag tag = pool_.tag(index);
  switch (tag) {
    case Tag::kInteger: return Push(b_.Constant(Type::kInt, bits));
    case Tag::kFloat: return Push(b_.Constant(Type::kFloat, bits));
    case Tag::kLong: return Push(b_.Constant(Type::kLong, bits));
    case Tag::kDouble: return Push(b_.Constant(Type::kDouble, bits));
    case Tag::kClass: return Push(b_.MirrorOf(Resolve(bci_)));
    default: break;
  }
  const Kind kind = tag == Tag::kDynamic ? vm::KindOf(pool_.Member(index).descriptor) : Kind::kRef;
  Node* value = b_.Load(kind, b_.CellAt(Resolve(bci_)), Memory::kField);
  value->non_null = tag != Tag::kDynamic;
  Push(value);
}

void Parser::AccessField(const Instruction& instruction) {
  using Code = Instruction::Op;
  const Kind kind = vm::KindOf(pool_.Member(instruction.index).descriptor);
  const bool is_static = instruction.op == Code::kGetStatic || instruction.op == Code::kPutStatic;
  const bool is_put = instruction.op == Code::kPutStatic || instruction.op == Code::kPutField;
  Node* value = is_put ? Pop(kind) : nullptr;
  Node* resolved = Resolve(bci_);
  const vm::Field* field = resolved->is_constant() ? &resolved->As<vm::Field>() : nullptr;
  if (field != nullptr && is_static && !is_put && IsConstant(*field)) {
    return Push(b_.Constant(TypeOf(kind), ValueOf(*field)));
  }

  Location location{};
  if (is_static) {
    location = b_.CellAt(resolved);
  } else {
    location.base = PopRef();
    location.index = field != nullptr
                         ? b_.Int(static_cast<int32_t>(field->offset))
                         : b_.Metadata(Kind::kInt, resolved, offsetof(vm::Cell, offset));
    b_.NullCheck(location.base);
  }
  // A field that is not resolved yet might be volatile, and might be any other field.
  const bool is_volatile = field == nullptr || field->Is(vm::Flags::kVolatile);
  if (!is_put) return Push(b_.Load(kind, location, Memory::kField, is_volatile));
  if (kind == Kind::kBoolean) value = b_.Binary(Op::kAnd, value, b_.Int(1));
  b_.Store(kind, location, value, Memory::kField, is_volatile);
}

// JLS 12.6.1: an object is finalized only if it has got as far as Object's constructor.
void Parser::CheckForFinalizer(Node* object) {
  const vm::Class* known = object->exact_class;
  if (caller_ != nullptr && caller_->method_.is_constructor() &&
      caller_->method_.holder->Is(vm::Flags::kFinal) && known == nullptr) {
    known = caller_->method_.holder;
  }
  if (known != nullptr && !known->finalizable) return;
  Node* finalizable =
      b_.Metadata(Kind::kBoolean, b_.ClassOf(object), offsetof(vm::Class, finalizable));
  b_.Check(Condition::kNotEqual, finalizable, b_.Int(0), Helper::kRegisterFinalizer, {object});
}

void Parser::NewMultiArray(int dimensions) {
  Node* klass = Resolve(bci_);
  Node* lengths =
      b_.New(b_.Pointer(&b_.target().runtime->PrimitiveArray(Kind::kInt)), b_.Int(dimensions));
  while (dimensions-- > 0) b_.StoreElement(Kind::kInt, lengths, b_.Int(dimensions), PopInt());
  Node* array = b_.CallHelper(Helper::kNewMultiArray, Type::kRef, {klass, lengths});
  array->non_null = true;
  Push(array);
}

}  // namespace kelpie::jit

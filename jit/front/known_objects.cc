// JavaBuilder: what can be learned from the heap while compiling. See jit/constants.h.

#include <algorithm>
#include <array>

#include "jit/front/java_builder.h"
#include "vm/classfile/instruction.h"

namespace kelpie::jit {
namespace {

using vm::Kind;

// The JDK never changes these classes' final fields, and nor can reflection. By prefix.
constexpr std::array<std::string_view, 8> kTrustedFinals = {
    "java/lang/invoke/", "java/lang/String",  "java/lang/Enum", "java/lang/Class",
    "java/lang/Integer", "java/lang/Boolean", "java/lang/Long", "java/util/concurrent/atomic/"};

// It changes at most once, from zero or null.
bool IsStable(const vm::Field& field) {
  const vm::Class& holder = *field.holder;
  return holder.trusted && field.info->attributes.HasAnnotation(
                               holder.file->pool, "Ljdk/internal/vm/annotation/Stable;");
}

// Before Java 9, any method of a class could write its final fields.
bool WritesFinalsLate(const vm::Class& klass) {
  constexpr uint16_t kJava9 = 53;
  if (klass.file->major_version >= kJava9) return false;
  for (const vm::Method& method : klass.methods) {
    const vm::Bytes code = method.name() != "<clinit>" ? method.code().bytes : vm::Bytes();
    for (vm::Instruction at; at.next < code.size();) {
      at = vm::Instruction::Decode(code, at.next);
      if (at.op != vm::Instruction::Op::kPutStatic) continue;
      const vm::Field* field = klass.FindField(klass.file->pool.Member(at.index).name);
      if (field != nullptr && field->Is(vm::Flags::kFinal)) return true;
    }
  }
  return false;
}

// The VM itself writes System.in, out and err.
bool HasFinalStatics(vm::Class& klass) {
  if (!klass.initialised()) return false;
  if (klass.final_statics.load() == 0)
    klass.final_statics.store(klass.name == "java/lang/System" || WritesFinalsLate(klass) ? -1 : 1);
  return klass.final_statics.load() > 0;
}

bool IsReallyFinal(const vm::Field& field) {
  vm::Class& holder = *field.holder;
  if (!field.Is(vm::Flags::kFinal)) return false;
  if (field.is_static()) return HasFinalStatics(holder);
  if (holder.name == "java/lang/invoke/CallSite") return false;  // Its target can be set.
  return holder.hidden || holder.file->Find("Record") ||
         std::ranges::any_of(kTrustedFinals, [&](std::string_view prefix) {
           return holder.trusted && holder.name.starts_with(prefix);
         });
}

// For quick code, which cannot enter the heap. Statics never move.
int64_t PrimitiveStatic(const vm::Field& field) {
  const gc::Access load = {.slot = field.base.address() + field.offset,
                           .width = static_cast<uint8_t>(SizeOf(field.kind()))};
  const auto bits = static_cast<int64_t>(load.Perform());
  if (field.kind() == Kind::kByte) return static_cast<int8_t>(bits);
  return field.kind() == Kind::kShort ? static_cast<int16_t>(bits) : bits;
}

}  // namespace

KnownObject* JavaBuilder::KnownOf(const Node* node) const {
  if (node->op == Op::kKnown) return &node->As<KnownObject>();
  const bool unmoving = node->is_constant() && node->non_null && constants_ != nullptr;
  return unmoving ? &constants_->Know(gc::Ref(node->number)) : nullptr;
}

vm::Class* JavaBuilder::MirroredBy(const Node* node) const {
  const KnownObject* known = KnownOf(node);
  return known != nullptr ? known->mirrored : nullptr;
}

Node* JavaBuilder::Peek(const KnownObject& object, size_t offset, Kind kind) {
  const uint64_t bits = constants_->Load(object, offset, kind);
  if (kind != Kind::kRef) return Constant(TypeOf(kind), static_cast<int64_t>(bits));
  auto* value = gc::At<KnownObject>(bits);
  if (value != nullptr) KeepLoaded(value->mirrored != nullptr ? *value->mirrored : *value->klass);
  return Known(value);
}

Node* JavaBuilder::FoldField(Node* object, const vm::Field& field) {
  if (field.is_static() && field.kind() != Kind::kRef) {
    return IsReallyFinal(field) ? Constant(TypeOf(field.kind()), PrimitiveStatic(field)) : nullptr;
  }
  if (constants_ == nullptr) return nullptr;
  if (!field.is_static() && (object->is_value() || !object->non_null))
    return field.name() == "value" ? object->unboxed : nullptr;
  const bool stable = IsStable(field);
  const bool final = IsReallyFinal(field);
  if (!stable && !final) return nullptr;
  Node* value =
      Peek(*KnownOf(field.is_static() ? Immortal(field.base) : object), field.offset, field.kind());
  if (stable && value->op == Op::kKnown) value->As<KnownObject>().stable_elements = true;
  return final || !value->IsConstant(0) ? value : nullptr;
}

Node* JavaBuilder::FoldElement(Kind kind, Node* array, Node* index) {
  if (array->op != Op::kKnown || !index->is_constant()) return nullptr;
  const auto& known = array->As<KnownObject>();
  if (!known.stable_elements || index->number < 0 || index->number >= known.length) return nullptr;
  Node* value = Peek(
      known, target_.layout.elements_offset() + index->number * target_.layout.SizeOf(kind), kind);
  return value->IsConstant(0) ? nullptr : value;
}

Node* JavaBuilder::LoadConstant(Kind kind, Node* cell) {
  if (constants_ == nullptr || !cell->is_constant())
    return Load(kind, CellAt(cell), Memory::kField);
  return Peek(constants_->Know(cell->As<vm::Cell>().base), cell->As<vm::Cell>().offset, kind);
}

void JavaBuilder::KeepLoaded(const vm::Class& klass) {
  if (klass.group->is_mortal()) graph().kept.push_back(&constants_->Know(klass.group->keeper()));
}

}  // namespace kelpie::jit

#include "vm/calls/boxing.h"

#include "vm/calls/calls.h"

namespace kelpie::vm {

Ref Box(Thread& t, Kind kind, uint64_t bits) {
  if (kind == Kind::kRef || kind == Kind::kVoid) return kind == Kind::kRef ? Ref(bits) : Ref();
  const std::string_view box = PrimitiveOf(kind).box;
  return CallStatic<Ref>(t, box, "valueOf", fmt::format("({})L{};", static_cast<char>(kind), box),
                         bits);
}

bool CanWiden(Kind from, Kind to) {
  constexpr std::string_view kWidening = "BSIJFD";
  const size_t source = kWidening.find(from == Kind::kChar ? 'S' : static_cast<char>(from));
  const size_t target = kWidening.find(static_cast<char>(to));
  return from == to || (source < target && target != std::string::npos);
}

uint64_t Widen(Kind from, Kind to, uint64_t bits) {
  if (from == to) return bits;
  if (!CanWiden(from, to)) Raise(kIllegalArgument, "argument type mismatch");
  if (from == Kind::kFloat) return ToBits<double>(FromBits<float>(bits));
  const int64_t value = from == Kind::kLong ? FromBits<int64_t>(bits) : FromBits<int32_t>(bits);
  if (to == Kind::kFloat) return ToBits(static_cast<float>(value));
  if (to == Kind::kDouble) return ToBits(static_cast<double>(value));
  return to == Kind::kLong ? ToBits(value) : bits;
}

uint64_t Unbox(Thread& t, Ref box, Kind to) {
  if (!box) Raise(kIllegalArgument);
  const Class& klass = Class::Of(box);
  for (const PrimitiveInfo& primitive : Primitives()) {
    if (klass.name != primitive.box) continue;
    return Widen(primitive.kind, to, LoadBits(t, box, OffsetOf(klass, "value"), primitive.kind));
  }
  Raise(kIllegalArgument, "argument type mismatch");
}

}  // namespace kelpie::vm

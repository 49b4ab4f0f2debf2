// Builder's constant folding and algebraic simplification.

#include <algorithm>
#include <bit>

#include "jit/front/builder.h"

namespace kelpie::jit {
namespace {

bool Commutes(Op op) {
  return IsOneOf(op, Op::kAdd, Op::kMultiply, Op::kAnd, Op::kOr, Op::kXor, Op::kMin, Op::kMax);
}

int BitsOf(Type type) { return type == Type::kInt ? 32 : 64; }

// The caller truncates the result for an int. A shift's count is in range already.
std::optional<int64_t> Fold(Op op, Type type, int64_t a, int64_t b) {
  const auto ua = static_cast<uint64_t>(a);
  const auto ub = static_cast<uint64_t>(b);
  switch (op) {
    case Op::kAdd: return ua + ub;
    case Op::kSubtract: return ua - ub;
    case Op::kMultiply: return ua * ub;
    case Op::kMultiplyHigh: return static_cast<int64_t>(__int128_t{a} * b >> 64);
    case Op::kDivide: return b > 0 ? std::optional(a / b) : std::nullopt;
    case Op::kRemainder: return b > 0 ? std::optional(a % b) : std::nullopt;
    case Op::kAnd: return a & b;
    case Op::kOr: return a | b;
    case Op::kXor: return a ^ b;
    case Op::kShiftLeft: return ua << b;
    case Op::kShiftRight: return a >> b;
    case Op::kShiftRightUnsigned: return (type == Type::kInt ? static_cast<uint32_t>(a) : ua) >> b;
    case Op::kRotateLeft:
      return type == Type::kInt ? std::rotl(static_cast<uint32_t>(a), static_cast<int>(b))
                                : std::rotl(ua, static_cast<int>(b));
    case Op::kMin: return std::min(a, b);
    case Op::kMax: return std::max(a, b);
    default: return std::nullopt;
  }
}

// Whether the two hold the bits of one value, moved left by a constant and round.
bool AreRotation(const Node& left, const Node& right) {
  return left.op == Op::kShiftLeft && right.op == Op::kShiftRightUnsigned &&
         left.inputs[0] == right.inputs[0] && left.inputs[1]->is_constant() &&
         right.inputs[1]->IsConstant(BitsOf(left.type) - left.inputs[1]->number);
}

}  // namespace

Node* Builder::Binary(Op op, Node* a, Node* b) {
  if (!IsFloating(a->type)) {
    if (Commutes(op) && a->is_constant()) std::swap(a, b);
    if (op == Op::kOr && (AreRotation(*a, *b) || AreRotation(*b, *a))) {
      const Node& left = a->op == Op::kShiftLeft ? *a : *b;
      return Binary(Op::kRotateLeft, left.inputs[0], left.inputs[1]);
    }
    if (b->is_constant()) {
      if (IsShift(op)) b = Int(static_cast<int32_t>(b->number & (BitsOf(a->type) - 1)));
      if (Node* simpler = Simplify(op, a, b)) return simpler;
    }
  }
  return Append(op, a->type, {a, b});
}

// `b` is a constant.
Node* Builder::Simplify(Op op, Node* a, Node* b) {
  const Type type = a->type;
  const int64_t n = b->number;
  if (a->is_constant()) {
    if (const std::optional<int64_t> result = Fold(op, type, a->number, n))
      return Constant(type, *result);
  }
  if (n == 0 && (op == Op::kAdd || op == Op::kOr || op == Op::kXor || IsShift(op))) return a;
  switch (op) {
    case Op::kSubtract:
      return Binary(Op::kAdd, a, Constant(type, static_cast<int64_t>(-static_cast<uint64_t>(n))));
    case Op::kMultiply:
      if (n <= 0 || !std::has_single_bit(static_cast<uint64_t>(n))) return nullptr;
      return Binary(Op::kShiftLeft, a, Int(std::countr_zero(static_cast<uint64_t>(n))));
    case Op::kDivide: return DivideByConstant(a, n);
    case Op::kRemainder: {
      Node* quotient = DivideByConstant(a, n);
      return quotient != nullptr ? Binary(Op::kSubtract, a, Binary(Op::kMultiply, quotient, b))
                                 : nullptr;
    }
    default: return nullptr;
  }
}

// Returns null where the divide instruction is as good as anything.
Node* Builder::DivideByConstant(Node* dividend, int64_t divisor) {
  if (divisor <= 1) return divisor == 1 ? dividend : nullptr;
  const int bits = BitsOf(dividend->type);
  const auto magnitude = static_cast<uint64_t>(divisor);
  const int log = std::bit_width(magnitude - 1);
  Node* sign = Binary(Op::kShiftRight, dividend, Int(bits - 1));
  if (std::has_single_bit(magnitude)) {
    // A shift rounds down, so bias a negative dividend to round towards zero.
    Node* bias = Binary(Op::kShiftRightUnsigned, sign, Int(bits - log));
    return Binary(Op::kShiftRight, Binary(Op::kAdd, dividend, bias), Int(log));
  }
  if (bits == 64) {
    // As below, with a multiplier that is 2^64 too small. Adding the dividend makes up for that.
    const auto low_bits = static_cast<int64_t>((__uint128_t{1} << (63 + log)) / magnitude + 1);
    Node* high = Binary(Op::kAdd, Binary(Op::kMultiplyHigh, dividend, Long(low_bits)), dividend);
    return Binary(Op::kSubtract, Binary(Op::kShiftRight, high, Int(log - 1)), sign);
  }
  // Granlund and Montgomery: the multiplier is under 2^32, so the product fits in a long.
  const auto multiplier = static_cast<int64_t>((uint64_t{1} << (31 + log)) / magnitude + 1);
  Node* product = Binary(Op::kMultiply, Convert(dividend, vm::Kind::kLong), Long(multiplier));
  Node* floor = Convert(Binary(Op::kShiftRight, product, Int(31 + log)), vm::Kind::kInt);
  return Binary(Op::kSubtract, floor, sign);
}

Node* Builder::Convert(Node* value, vm::Kind to) {
  if (value->is_constant() && !IsFloating(value->type) && !vm::IsFloating(to)) {
    const int64_t n = value->number;
    return Constant(TypeOf(to), to == vm::Kind::kByte    ? static_cast<int8_t>(n)
                                : to == vm::Kind::kShort ? static_cast<int16_t>(n)
                                : to == vm::Kind::kChar  ? static_cast<uint16_t>(n)
                                                         : n);
  }
  Node* node = Append(Op::kConvert, TypeOf(to), {value});
  node->kind = to;
  return node;
}

}  // namespace kelpie::jit

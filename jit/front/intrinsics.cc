#include "jit/front/intrinsics.h"

#include <fmt/format.h>

#include <array>
#include <string>
#include <unordered_map>

namespace kelpie::jit {
namespace {

using vm::Kind;

struct Use {
  Node* operator[](size_t index) const { return arguments[index]; }
  Type result() const { return TypeOf(method.signature.result); }

  JavaBuilder& b;
  vm::Method& method;
  std::span<Node* const> arguments;
};

// None of them throws.
using Intrinsic = Node* (*)(const Use&);

template <Op kOp>
Node* Unary(const Use& use) {
  return use.b.Append(kOp, use.result(), {use[0]});
}

template <Op kOp>
Node* Binary(const Use& use) {
  return use.b.Binary(kOp, use[0], use[1]);
}

Node* RotateRight(const Use& use) {
  return use.b.Binary(Op::kRotateLeft, use[0], use.b.Binary(Op::kSubtract, use.b.Int(0), use[1]));
}

Node* ClearSign(const Use& use) {
  const bool wide = use.result() == Type::kDouble;
  Node* bits = use.b.Append(Op::kReinterpret, wide ? Type::kLong : Type::kInt, {use[0]});
  Node* cleared = use.b.Binary(Op::kAnd, bits, wide ? use.b.Long(INT64_MAX) : use.b.Int(INT32_MAX));
  return use.b.Append(Op::kReinterpret, use.result(), {cleared});
}

Node* GetClass(const Use& use) {
  Node* klass = use.b.ClassOf(use[0]);
  // An earlier load will not do: with the object dead since, its class might have been unloaded.
  if (!klass->is_constant()) klass->memory = Memory::kRaw;
  return use.b.MirrorOf(klass);
}

// The Class of which the receiver is the mirror.
Node* Mirrored(const Use& use) {
  if (const vm::Class* known = use.b.MirroredBy(use[0])) return use.b.Pointer(known);
  const auto offset = static_cast<int32_t>(use.method.holder->FindField("vmClass")->offset);
  return use.b.Load(Kind::kLong, {use[0], offset}, Memory::kRaw);  // As in GetClass().
}

Node* IsInstance(const Use& use) { return use.b.InstanceOf(use[1], Mirrored(use)); }

// A UTF-16 string is in a byte[]. Its callers check the index.
Location CharAt(const Use& use) {
  return {use[0], static_cast<int32_t>(use.b.target().layout.elements_offset()), use[1],
          sizeof(char16_t)};
}

Node* GetChar(const Use& use) { return use.b.Load(Kind::kChar, CharAt(use), Memory::kAnywhere); }

Node* PutChar(const Use& use) {
  use.b.Store(Kind::kChar, CharAt(use), use[2], Memory::kElement);
  return nullptr;
}

Node* CurrentThread(const Use& use) {
  Node* slot = use.b.Metadata(Kind::kLong, use.b.Context(), offsetof(Context, java_thread));
  Node* thread = use.b.Metadata(Kind::kRef, slot, 0);
  thread->non_null = true;
  return thread;
}

template <Memory kMemory>
Node* GetReferent(const Use& use) {
  const auto offset = static_cast<int32_t>(use.method.holder->FindField("referent")->offset);
  return use.b.Load(Kind::kRef, {use[0], offset}, kMemory, /*is_volatile=*/true);
}

Node* RefersTo(const Use& use) {
  return use.b.Append(Op::kSame, Type::kInt, {GetReferent<Memory::kPeeked>(use), use[1]});
}

// Its input is a use, which is all that keeps an object reachable.
Node* KeepAlive(const Use& use) {
  use.b.Append(Op::kFence, Type::kVoid, {use[0]});
  return nullptr;
}

// x86 reorders only a store with a later load, so the weaker fences just stop the optimiser.
template <bool kFull>
Node* Fence(const Use& use) {
  use.b.Append(Op::kFence, Type::kVoid, {})->is_volatile = kFull;
  return nullptr;
}

Location UnsafeLocation(const Use& use) { return {.base = use[1], .index = use[2]}; }

template <bool kVolatile>
Node* UnsafeGet(const Use& use) {
  return use.b.Load(use.method.signature.result, UnsafeLocation(use), Memory::kAnywhere, kVolatile);
}

template <bool kVolatile>
Node* UnsafePut(const Use& use) {
  use.b.Store(use.method.signature[3], UnsafeLocation(use), use[3], Memory::kAnywhere, kVolatile);
  return nullptr;
}

Node* UnsafeExchange(const Use& use) {
  return use.b.CompareExchange(use.method.signature[3], UnsafeLocation(use), use[3], use[4],
                               Memory::kAnywhere);
}

Node* UnsafeCompareAndSet(const Use& use) {
  return use.b.Append(Op::kSame, Type::kInt, {UnsafeExchange(use), use[3]});
}

// Keyed by "class.name(parameters)", with the parameters as a Signature has them.
using Table = std::unordered_map<std::string, Intrinsic>;

void AddArithmetic(Table& table) {
  for (const std::string math : {"java/lang/Math.", "java/lang/StrictMath."}) {
    table[math + "sqrt(D)"] = Unary<Op::kSquareRoot>;
    table[math + "abs(F)"] = table[math + "abs(D)"] = ClearSign;
    table[math + "multiplyHigh(JJ)"] = Binary<Op::kMultiplyHigh>;
    table[math + "min(II)"] = table[math + "min(JJ)"] = Binary<Op::kMin>;
    table[math + "max(II)"] = table[math + "max(JJ)"] = Binary<Op::kMax>;
  }
  for (const char* name : {"Float.floatToRawIntBits(F)", "Float.intBitsToFloat(I)",
                           "Double.doubleToRawLongBits(D)", "Double.longBitsToDouble(J)"}) {
    table[std::string("java/lang/") + name] = Unary<Op::kReinterpret>;
  }
  for (const auto& [holder, parameter] : {std::pair("Integer", "(I)"), std::pair("Long", "(J)")}) {
    const std::string prefix = std::string("java/lang/") + holder;
    table[prefix + ".reverseBytes" + parameter] = Unary<Op::kReverseBytes>;
    table[fmt::format("{}.rotateLeft({}I)", prefix, parameter[1])] = Binary<Op::kRotateLeft>;
    table[fmt::format("{}.rotateRight({}I)", prefix, parameter[1])] = RotateRight;
    table[prefix + ".bitCount" + parameter] = Unary<Op::kPopCount>;
    table[prefix + ".numberOfLeadingZeros" + parameter] = Unary<Op::kLeadingZeros>;
    table[prefix + ".numberOfTrailingZeros" + parameter] = Unary<Op::kTrailingZeros>;
  }
}

void AddUnsafe(Table& table) {
  const auto add = [&](const std::string& name, const std::string& more, Intrinsic intrinsic) {
    table["jdk/internal/misc/Unsafe." + name + "(L" + more + ")"] = intrinsic;
  };
  constexpr std::array kTypes = {"ZBoolean", "BByte",  "CChar",   "SShort",    "IInt",
                                 "JLong",    "FFloat", "DDouble", "LReference"};
  for (const std::string entry : kTypes) {
    const std::string kind = entry.substr(0, 1);
    const std::string type = entry.substr(1);
    for (const char* plain : {"", "Unaligned"}) {
      add("get" + type + plain, "LJ", UnsafeGet<false>);
      add("put" + type + plain, "LJ" + kind, UnsafePut<false>);
    }
    add("get" + type + "Volatile", "LJ", UnsafeGet<true>);
    add("put" + type + "Volatile", "LJ" + kind, UnsafePut<true>);
    // Stores are never reordered, by the compiler or by x86.
    add("put" + type + "Release", "LJ" + kind, UnsafePut<false>);
    add("put" + type + "Opaque", "LJ" + kind, UnsafePut<false>);
    if (kind == "I" || kind == "J" || kind == "L") {
      add("compareAndSet" + type, "LJ" + std::string(2, kind[0]), UnsafeCompareAndSet);
      add("compareAndExchange" + type, "LJ" + std::string(2, kind[0]), UnsafeExchange);
    }
  }
  add("loadFence", "", Fence<false>);
  add("storeFence", "", Fence<false>);
  add("fullFence", "", Fence<true>);
}

Table MakeTable() {
  Table table;
  AddArithmetic(table);
  AddUnsafe(table);
  table["java/lang/Object.getClass(L)"] = GetClass;
  table["java/lang/Class.isInstance(LL)"] = IsInstance;
  table["java/lang/StringUTF16.getChar(LI)"] = GetChar;
  table["java/lang/StringUTF16.putChar(LII)"] = PutChar;
  table["java/lang/Thread.currentThread()"] = CurrentThread;
  table["java/lang/Thread.onSpinWait()"] = Fence<false>;  // The loop must load its flag afresh.
  table["java/lang/ref/Reference.get(L)"] = GetReferent<Memory::kReferent>;
  table["java/lang/ref/Reference.refersTo0(LL)"] = RefersTo;
  table["java/lang/ref/Reference.reachabilityFence(L)"] = KeepAlive;
  return table;
}

// Points to null if the method is not an intrinsic.
const Intrinsic* FindIntrinsic(const vm::Method& method) {
  static const Table kTable = MakeTable();
  static constexpr Intrinsic kNone = nullptr;
  if (!method.holder->trusted || method.origin != nullptr) return &kNone;
  const auto found = kTable.find(
      fmt::format("{}.{}({})", method.holder->name, method.name(), method.signature.parameters));
  return found != kTable.end() ? &found->second : &kNone;
}

Intrinsic IntrinsicOf(vm::Method& method) {
  if (method.intrinsic.load() == nullptr)
    method.intrinsic.store(static_cast<const void*>(FindIntrinsic(method)));
  return *static_cast<const Intrinsic*>(method.intrinsic.load());
}

}  // namespace

Node* FoldCall(JavaBuilder& b, vm::Method& method, std::span<Node* const> arguments) {
  const std::string_view holder = method.holder->name;
  const std::string_view name = method.name();
  if (!method.holder->trusted || arguments.empty()) return nullptr;
  if (holder == "java/lang/invoke/MethodHandleImpl") {
    if (name == "isCompileConstant") return b.Int(arguments[0]->op == Op::kKnown ? 1 : 0);
    return name == "profileBoolean" ? arguments[0] : nullptr;
  }
  if (!method.Is(vm::Flags::kNative)) return nullptr;
  if (holder == "jdk/internal/misc/Unsafe" && name == "allocateInstance") {
    vm::Class* klass = b.MirroredBy(arguments[1]);
    const bool ready = klass != nullptr && klass->initialised() && !klass->Is(vm::Flags::kAbstract);
    return ready ? b.New(b.Pointer(klass), b.Int(0)) : nullptr;
  }
  const vm::Class* klass = b.MirroredBy(arguments[0]);
  if (klass == nullptr) return nullptr;
  if (holder == "java/lang/reflect/Array" && name == "newArray") {
    const vm::Class* array = klass->array_class.load();
    return array != nullptr ? b.New(b.Pointer(array), arguments[1]) : nullptr;
  }
  if (holder != "java/lang/Class") return nullptr;
  if (name == "isArray") return b.Int(klass->is_array() ? 1 : 0);
  if (name == "isPrimitive") return b.Int(klass->is_primitive() ? 1 : 0);
  if (name == "isInterface") return b.Int(klass->is_interface() ? 1 : 0);
  const vm::Class* other = name == "isAssignableFrom" ? b.MirroredBy(arguments[1]) : nullptr;
  return other != nullptr ? b.Int(other->IsSubtypeOf(*klass) ? 1 : 0) : nullptr;
}

bool IsIntrinsic(vm::Method& method) { return IntrinsicOf(method) != nullptr; }

Node* BuildIntrinsic(JavaBuilder& builder, vm::Method& method, std::span<Node* const> arguments) {
  return IntrinsicOf(method)({builder, method, arguments});
}

}  // namespace kelpie::jit

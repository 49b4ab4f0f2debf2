#include "jit/opt/writes.h"

namespace kelpie::jit {
namespace {

constexpr size_t kMostFields = 64;

// Bytes and chars go together, as a string may keep its chars in a byte[].
uint8_t SortOf(vm::Kind element) {
  const bool is_narrow = vm::SizeOf(element) < sizeof(int32_t);
  return 1 << static_cast<int>(is_narrow ? Type::kVoid : TypeOf(element));
}

bool MayWriteAnything(const Node& node) {
  switch (node.op) {
    case Op::kLoad: return node.is_volatile;
    case Op::kStore: return node.memory != Memory::kRaw;
    case Op::kCheck: return Returns(node.helper);
    case Op::kCatch:
    case Op::kCompareExchange:
    case Op::kFence:
    case Op::kHelperCall:
    case Op::kResolve:  // It may run a class's initialiser.
    case Op::kCall: return true;
    default: return false;
  }
}

}  // namespace

void Writes::Add(const Node& node) {
  if (node.op == Op::kVectorLoop || (node.op == Op::kLeafCall && node.memory == Memory::kElement)) {
    elements_ = UINT8_MAX;
  } else if (node.op != Op::kStore || !IsPlainAccess(node)) {
    everything_ |= MayWriteAnything(node);
  } else if (node.memory == Memory::kElement) {
    elements_ |= SortOf(node.kind);
  } else if (!MayChange(node)) {
    fields_.push_back(node.field);
    everything_ = fields_.size() > kMostFields;
  }
}

bool Writes::MayChange(const Node& plain_access) const {
  if (everything_) return true;
  if (plain_access.memory == Memory::kElement) return (elements_ & SortOf(plain_access.kind)) != 0;
  return std::ranges::count(fields_, plain_access.field) != 0;
}

}  // namespace kelpie::jit

#include "jit/code.h"

#include <algorithm>

#include "gc/base/check.h"
#include "vm/classfile/java_error.h"

namespace kelpie::jit {
namespace {

constexpr size_t kCacheSize = 384 * gc::kMiB;

}  // namespace

const Safepoint& CompiledMethod::SafepointAt(gc::Address return_pc) const {
  const auto offset = static_cast<uint32_t>(return_pc - code.begin);
  const auto found = std::ranges::lower_bound(safepoints, offset, {}, &Safepoint::pc_offset);
  gc::Check(found != safepoints.end() && found->pc_offset == offset, "a frame has no stack map");
  return *found;
}

CodeCache::CodeCache()
    : memory_(kCacheSize, gc::Reservation::Kind::kCode),
      owners_(kCacheSize / kAlignment * sizeof(void*)),
      next_(memory_.begin()) {}

gc::Range CodeCache::Allocate(size_t bytes) {
  // One byte more, as a return address may be just past the last instruction.
  const size_t padded = gc::AlignUp(bytes + 1, kAlignment);
  if (padded > memory_.end() - next_) vm::Raise(vm::kOutOfMemory, "No room for compiled code");
  const gc::Address begin = std::exchange(next_, next_ + padded);
  return {begin, begin + bytes};
}

const CompiledMethod& CodeCache::Register(std::unique_ptr<CompiledMethod> compiled) {
  for (gc::Address pc = compiled->code.begin; pc <= compiled->code.end; pc += kAlignment) {
    OwnerOf(pc).store(compiled.get());
  }
  return *methods_.emplace_back(std::move(compiled));
}

}  // namespace kelpie::jit

#include "jit/code.h"

#include <algorithm>

#include "gc/base/check.h"
#include "vm/classfile/java_error.h"

namespace kelpie::jit {
namespace {

constexpr size_t kCacheSize = 384 * gc::kMiB;

}  // namespace

void CompiledMethod::Seal(std::span<const Position> all_positions,
                          std::span<const std::string> all_layouts) {
  std::vector<bool> needed(all_positions.size());
  for (const Safepoint& safepoint : safepoints) {
    for (uint32_t i = safepoint.position; i != Position::kNoCaller && !needed.at(i);
         i = all_positions[i].caller) {
      needed[i] = true;
    }
  }

  positions.reserve(std::ranges::count(needed, true));
  layouts.assign(1, '\0');
  std::vector<uint32_t> new_index(all_positions.size());
  for (size_t i = 0; i < all_positions.size(); ++i) {
    if (!needed[i]) continue;
    new_index[i] = positions.size();
    Position& position = positions.emplace_back(all_positions[i]);
    if (position.caller != Position::kNoCaller) position.caller = new_index[position.caller];
    if (position.layout == 0) continue;
    const std::string& layout = all_layouts[position.layout];
    position.layout = layouts.size();
    layouts.append(layout).push_back('\0');
  }
  for (Safepoint& safepoint : safepoints) safepoint.position = new_index[safepoint.position];

  safepoints.shrink_to_fit();
  reference_slots.shrink_to_fit();
  layouts.shrink_to_fit();
  traps.shrink_to_fit();
}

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
  const size_t padded = Padded(bytes);
  gc::Address begin = freed_.Take(padded).begin;
  if (begin == 0) {
    if (padded > memory_.end() - next_) vm::Raise(vm::kOutOfMemory, "No room for compiled code");
    begin = std::exchange(next_, next_ + padded);
    memory_.Commit({begin, next_});
    gc::Reservation::PrepareAhead({begin, next_});
  }
  return {begin, begin + bytes};
}

void CodeCache::SetOwner(gc::Range code, const CompiledMethod* owner) {
  for (gc::Address pc = code.begin; pc <= code.end; pc += kAlignment) OwnerOf(pc).store(owner);
}

const CompiledMethod& CodeCache::Register(std::unique_ptr<CompiledMethod> compiled) {
  SetOwner(compiled->code, compiled.get());
  return *compiled.release();
}

void CodeCache::Remove(const CompiledMethod& compiled, bool reuse) {
  const std::unique_ptr<const CompiledMethod> owned(&compiled);
  const gc::Range code = compiled.code;
  SetOwner(code, nullptr);
  if (reuse) freed_.Add({code.begin, code.begin + Padded(code.size())});
}

}  // namespace kelpie::jit

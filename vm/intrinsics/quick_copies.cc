// Copies and allocations that compiled code makes without entering the runtime: see jit::Shortcut.

#include "gc/heap/plan.h"
#include "vm/classes/mirrors.h"
#include "vm/intrinsics/shortcuts.h"
#include "vm/intrinsics/vectors.h"
#include "vm/objects/array_copy.h"

namespace kelpie::vm {
namespace {

// From the mutator's buffer, as compiled code does. Null if that has no room.
Ref TryAllocate(gc::Mutator& mutator, Class& klass, int32_t length) {
  const gc::BufferedSpace* space = mutator.plan->SpaceFor(klass.placement);
  const size_t bytes = klass.SizeFor(length);
  if (space == nullptr || bytes > gc::kMaxSmallObject) return {};
  gc::AllocationBuffer& buffer = mutator.buffers[space->index()];
  if (buffer.cursor + bytes > buffer.limit) return {};
  const gc::Address address = std::exchange(buffer.cursor, buffer.cursor + bytes);
  // As compiled code does, for when that part of the buffer comes to be zeroed.
  if (!mutator.transaction.open) __builtin_prefetch(gc::At<void>(buffer.cursor + gc::kZeroingStep));
  *gc::At<uint64_t>(address) = Narrow(&klass);
  if (klass.is_array()) *gc::At<int32_t>(address + klass.length_offset()) = length;
  return Ref(address);
}

}  // namespace

int64_t TryCopyArray(gc::Mutator& mutator, Ref from, int32_t from_index, Ref to, int32_t to_index,
                     int32_t count) {
  constexpr int64_t kDeclined = jit::Shortcut::kDeclined;
  if (!from || !to) return kDeclined;
  const Class& klass = Class::Of(to);
  const Class& other = Class::Of(from);
  if (!klass.is_array() || (&other != &klass && !other.IsSubtypeOf(klass))) return kDeclined;
  // Most copies are a few bytes, so each header is read only once.
  const size_t first = klass.fixed_size;
  const size_t size = klass.element_size;
  const auto holds = [&](Ref array, int32_t index) {
    return count <= *gc::At<int32_t>(array.address() + first - gc::kWordSize) - index;
  };
  if ((from_index | to_index | count) < 0 || !holds(from, from_index) || !holds(to, to_index))
    return kDeclined;
  const size_t bytes = size * count;
  const gc::Address source = from.address() + first + size * from_index;
  const gc::Address target = to.address() + first + size * to_index;
  if (bytes > kChunkBytes) return kDeclined;
  if (klass.reference_elements) {
    const gc::RangeCopy copy = {to, gc::Slots(target, count), gc::Slots(source, count)};
    return count == 0 || TryCopyReferences(mutator, copy, from) ? 0 : kDeclined;
  }
  if (!AreOff(mutator, to, from)) return kDeclined;
  vectors::Move(gc::At<uint8_t>(target), {gc::At<uint8_t>(source), bytes});
  return 0;
}

// If a copy is declined, the new object is just garbage.
Ref TryClone(gc::Mutator& mutator, Ref original) {
  Class& klass = Class::Of(original);
  if (!klass.cloneable || klass.finalizable) return {};
  const int32_t length = klass.is_array() ? LengthOf(original) : 0;
  const Ref copy = TryAllocate(mutator, klass, length);
  if (!copy) return {};
  if (klass.is_array())
    return TryCopyArray(mutator, original, 0, copy, 0, length) == 0 ? copy : Ref();

  const gc::Barriers& barriers = mutator.plan->barriers();
  if (!AreOff(mutator, copy, original) || !barriers.reference_read.IsOff(mutator, original) ||
      !barriers.reference_write.IsOff(mutator, copy)) {
    CopyFields(ThreadOn(mutator), copy, original);
    return copy;
  }
  const size_t header = ThreadOn(mutator).vm().layout.header_size;
  gc::CopyWords(copy.address() + header, original.address() + header, klass.fixed_size - header);
  return copy;
}

Ref TryNewArray(gc::Mutator& mutator, Ref element_mirror, int32_t length) {
  if (!element_mirror || length < 0) return {};
  Class* klass = ClassOfMirror(ThreadOn(mutator), element_mirror).array_class.load();
  return klass != nullptr ? TryAllocate(mutator, *klass, length) : Ref();
}

}  // namespace kelpie::vm

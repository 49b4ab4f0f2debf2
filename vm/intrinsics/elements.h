// How a shortcut gets at the contents of an array.
#pragma once

#include "gc/heap/plan.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

// So that there is a yieldpoint every few microseconds.
inline constexpr int32_t kMostElements = 64 * gc::kKiB;

// Some of an array's contents, taken as elements of type T. Null if they are too many, are not all
// there, or are behind a barrier.
template <typename T>
[[gnu::always_inline]] inline T* Elements(const gc::Mutator& mutator, Ref array, int32_t first,
                                          int32_t count) {
  const gc::Barriers& barriers = mutator.plan->barriers();
  const gc::Barrier& barrier =
      std::is_const_v<T> ? barriers.primitive_read : barriers.primitive_write;
  if (!array || (first | count) < 0 || count > kMostElements) return nullptr;
  const gc::Shape& shape = array.shape();
  const size_t length = *gc::At<uint32_t>(array.address() + shape.length_offset());
  const bool fits = (size_t{0} + first + count) * sizeof(T) <= length * shape.element_size;
  return fits && barrier.IsOff(mutator, array)
             ? gc::At<T>(array.address() + shape.fixed_size) + first
             : nullptr;
}

}  // namespace kelpie::vm

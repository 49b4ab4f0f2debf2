#include "gc/model/object.h"

#include <emmintrin.h>

namespace kelpie::gc {

constinit Narrowing narrowing;

namespace {

constexpr size_t kVectorsAtATime = 4;
constexpr size_t kStep = kVectorsAtATime * sizeof(__m128i);

// It reads all before it writes any. A vector is split only between cache lines, and so never
// inside a slot, which memmove does not promise.
void MoveStep(Address to, Address from) {
  const auto* source = At<const __m128i>(from);
  const __m128i a = _mm_loadu_si128(source);
  const __m128i b = _mm_loadu_si128(source + 1);
  const __m128i c = _mm_loadu_si128(source + 2);
  const __m128i d = _mm_loadu_si128(source + 3);
  _mm_storeu_si128(At<__m128i>(to), a);
  _mm_storeu_si128(At<__m128i>(to) + 1, b);
  _mm_storeu_si128(At<__m128i>(to) + 2, c);
  _mm_storeu_si128(At<__m128i>(to) + 3, d);
}

template <typename Bits>
void MoveSlots(Address to, Address from, size_t bytes) {
  const auto move = [=](size_t at) {
    // These pair as in Slot.
    std::atomic_ref(*At<Bits>(to + at))
        .store(std::atomic_ref(*At<Bits>(from + at)).load(std::memory_order_acquire),
               std::memory_order_release);
  };
  if (to - from >= bytes) {
    size_t at = 0;
    for (; at + kStep <= bytes; at += kStep) MoveStep(to + at, from + at);
    for (; at < bytes; at += sizeof(Bits)) move(at);
  } else {
    for (; bytes >= kStep; bytes -= kStep) MoveStep(to + bytes - kStep, from + bytes - kStep);
    for (; bytes != 0; bytes -= sizeof(Bits)) move(bytes - sizeof(Bits));
  }
}

}  // namespace

void Slots::CopyFrom(Slots from) const {
  if (slot_size_ == kNarrowSize) return MoveSlots<uint32_t>(first_, from.first_, range().size());
  MoveSlots<Address>(first_, from.first_, range().size());
}

}  // namespace kelpie::gc

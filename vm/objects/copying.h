// Bulk access to the heap. It is a plain copy while the plan's barriers are off, and goes through
// them one value at a time while they are on. Long copies poll, so any object may move.
#pragma once

#include <vector>

#include "gc/heap/plan.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

// Some primitive bytes of an object; or with a null object, of memory outside the heap.
struct BytesAt {
  static BytesAt Outside(const void* memory) { return {Handle(), gc::AddressOf(memory)}; }
  static BytesAt Element(Handle array, size_t index) {
    return {array, ElementOffset(*array, index)};
  }

  gc::Address address() const { return (*object).address() + offset; }

  Handle object;
  size_t offset;
};

// Between polls, so that a copy holds up a pause for a few microseconds at most.
inline constexpr size_t kChunkBytes = 32 * gc::kKiB;
inline constexpr size_t kChunkReferences = 512;

// Calls `copy(first, count)` for consecutive parts of `total`, polling in between.
template <typename Copy>
void InChunks(Thread& t, size_t total, size_t chunk, bool backwards, Copy copy) {
  for (size_t done = 0; done < total; done += chunk) {
    if (done != 0) t.Poll();
    const size_t count = std::min(chunk, total - done);
    copy(backwards ? total - done - count : done, count);
  }
}

inline bool AreOff(const gc::Mutator& mutator, Ref to, Ref from) {
  const gc::Barriers& all = mutator.plan->barriers();
  return all.primitive_read.IsOff(mutator, from) && all.primitive_write.IsOff(mutator, to);
}

// The ranges may overlap.
void CopyBytes(Thread& t, BytesAt to, BytesAt from, size_t count);
// Whether a copy that goes a part at a time must begin at the end, in case they do.
bool CopiesBackwards(Thread& t, BytesAt to, BytesAt from);

// Zeros, outside the heap. A large one is made with the thread suspended.
std::vector<uint8_t> NewBuffer(Thread& t, size_t size);

// Between byte[] and C++. The first throws unless the range is within a non-null array.
void CheckRange(Handle array, int32_t index, int32_t count);
std::vector<uint8_t> ReadBytes(Thread& t, Handle array, int32_t index, int32_t count);
Ref NewBytes(Thread& t, Bytes bytes);

inline Bytes BytesOf(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

}  // namespace kelpie::vm

// Bulk access to the heap. It is a plain copy while the plan's barriers are off, and goes through
// them one value at a time while they are on. Long copies poll, so any object may move.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "vm/runtime/objects.h"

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

// The ranges may overlap.
void CopyBytes(Thread& t, BytesAt to, BytesAt from, size_t count);
// Whether a copy that goes a part at a time must begin at the end, in case they do.
bool CopiesBackwards(Thread& t, BytesAt to, BytesAt from);

// System.arraycopy and Object.clone.
void CopyArray(Thread& t, Handle from, int32_t from_index, Handle to, int32_t to_index,
               int32_t count);
Ref Clone(Thread& t, Handle original);

// Shortcuts for those two, and for Array.newInstance: see jit::Shortcut.
int64_t TryCopyArray(gc::Mutator& mutator, Ref from, int32_t from_index, Ref to, int32_t to_index,
                     int32_t count);
Ref TryClone(gc::Mutator& mutator, Ref original);
Ref TryNewArray(gc::Mutator& mutator, Ref element_mirror, int32_t length);

// From the mutator's buffer, as compiled code does. Null if that has no room.
Ref TryAllocate(gc::Mutator& mutator, Class& klass, int32_t length);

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

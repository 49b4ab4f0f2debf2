#include "vm/objects/copying.h"

#include <algorithm>
#include <cstring>

namespace kelpie::vm {
namespace {

bool AreOff(Thread& t, BytesAt to, BytesAt from) {
  return vm::AreOff(t.mutator(), *to.object, *from.object);
}

void CopyThroughBarriers(Thread& t, BytesAt to, BytesAt from, size_t count, bool backwards) {
  // As wide as the alignment allows, so that no element is torn.
  const size_t width =
      size_t{1} << std::countr_zero(to.offset | from.offset | count | gc::kWordSize);
  const Kind kind = width == 8   ? Kind::kLong
                    : width == 4 ? Kind::kInt
                    : width == 2 ? Kind::kChar
                                 : Kind::kBoolean;
  for (size_t done = 0; done < count; done += width) {
    const size_t at = backwards ? count - done - width : done;
    uint64_t bits = 0;
    if (from.object) {
      bits = LoadBits(t, *from.object, from.offset + at, kind);
    } else {
      std::memcpy(&bits, gc::At<void>(from.offset + at), width);
    }
    if (to.object) {
      StoreBits(t, *to.object, to.offset + at, kind, bits);
    } else {
      std::memcpy(gc::At<void>(to.offset + at), &bits, width);
    }
  }
}

}  // namespace

bool CopiesBackwards(Thread& t, BytesAt to, BytesAt from) {
  return to.offset > from.offset && SameObject(t, *to.object, *from.object);
}

void CopyBytes(Thread& t, BytesAt to, BytesAt from, size_t count) {
  const bool backwards =
      count > kChunkBytes || !AreOff(t, to, from) ? CopiesBackwards(t, to, from) : false;
  InChunks(t, count, kChunkBytes, backwards, [&](size_t first, size_t length) {
    if (AreOff(t, to, from)) {
      std::memmove(gc::At<void>(to.address() + first), gc::At<void>(from.address() + first),
                   length);
    } else {
      CopyThroughBarriers(t, {to.object, to.offset + first}, {from.object, from.offset + first},
                          length, backwards);
    }
  });
}

void CheckRange(Handle array, int32_t index, int32_t count) {
  if (!array) Raise(kNullPointer);
  if (index < 0 || count < 0 || count > LengthOf(*array) - index)
    Raise("java/lang/IndexOutOfBoundsException");
}

std::vector<uint8_t> NewBuffer(Thread& t, size_t size) {
  std::vector<uint8_t> buffer;
  t.Aside(size, [&] { buffer.resize(size); });
  return buffer;
}

std::vector<uint8_t> ReadBytes(Thread& t, Handle array, int32_t index, int32_t count) {
  CheckRange(array, index, count);
  std::vector<uint8_t> bytes = NewBuffer(t, count);
  CopyBytes(t, BytesAt::Outside(bytes.data()), BytesAt::Element(array, index), count);
  return bytes;
}

Ref NewBytes(Thread& t, Bytes bytes) {
  const Local array(t, NewArray(t, Kind::kByte, bytes.size()));
  CopyBytes(t, BytesAt::Element(array, 0), BytesAt::Outside(bytes.data()), bytes.size());
  return *array;
}

}  // namespace kelpie::vm

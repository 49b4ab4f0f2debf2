#include "vm/runtime/copying.h"

#include <algorithm>
#include <cstring>

#include "vm/runtime/vm.h"

namespace kelpie::vm {
namespace {

constexpr const char* kArrayStore = "java/lang/ArrayStoreException";

// Between polls, so that a copy holds up a pause for a few microseconds at most.
constexpr size_t kChunkBytes = 32 * gc::kKiB;
constexpr size_t kChunkReferences = 512;

// Calls `copy(first, count)` for consecutive parts of `total`, polling in between.
template <typename Copy>
void InChunks(Thread& t, size_t total, size_t chunk, bool backwards, Copy copy) {
  for (size_t done = 0; done < total; done += chunk) {
    if (done != 0) t.Poll();
    const size_t count = std::min(chunk, total - done);
    copy(backwards ? total - done - count : done, count);
  }
}

bool AreOff(Thread& t, Kind kind, BytesAt to, BytesAt from) {
  const gc::Barriers& all = t.mutator().plan->barriers();
  const bool references = kind == Kind::kRef;
  return (references ? all.reference_read : all.primitive_read).IsOff(t.mutator(), *from.object) &&
         (references ? all.reference_write : all.primitive_write).IsOff(t.mutator(), *to.object);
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

bool CopiesBackwards(Thread& t, BytesAt to, BytesAt from) {
  return to.offset > from.offset && SameObject(t, *to.object, *from.object);
}

std::string ElementName(const Class& array) {
  return array.reference_elements ? "object array" : array.element->name;
}

// `checked` is the type that each element must have, or null if they all do.
void CopyReferences(Thread& t, BytesAt to, BytesAt from, size_t count, const Class* checked) {
  const bool backwards = CopiesBackwards(t, to, from);
  InChunks(t, count, kChunkReferences, backwards, [&](size_t first, size_t length) {
    const bool direct = AreOff(t, Kind::kRef, to, from);
    for (size_t i = 0; i < length; ++i) {
      const size_t at = (first + (backwards ? length - 1 - i : i)) * gc::kWordSize;
      const Ref value = direct ? gc::Slot(from.address() + at).Load()
                               : Ref(LoadBits(t, *from.object, from.offset + at, Kind::kRef));
      if (checked != nullptr && value && !Class::Of(value).IsSubtypeOf(*checked)) {
        const Class& source = *from.object.klass().element;
        if (!checked->IsSubtypeOf(source)) {
          Raise(kArrayStore, "arraycopy: type mismatch: can not copy {}[] into {}[]",
                source.JavaName(), checked->JavaName());
        }
        Raise(kArrayStore,
              "arraycopy: element type mismatch: can not cast one of the elements of {}[] to the "
              "type of the destination array, {}",
              source.JavaName(), checked->JavaName());
      }
      direct ? gc::Slot(to.address() + at).Store(value)
             : StoreBits(t, *to.object, to.offset + at, Kind::kRef, value.address());
    }
  });
}

void CheckCopy(Handle from, int32_t from_index, Handle to, int32_t to_index, int32_t count) {
  if (!from || !to) Raise(kNullPointer);
  const Class& source = from.klass();
  const Class& target = to.klass();
  if (!source.is_array())
    Raise(kArrayStore, "arraycopy: source type {} is not an array", source.JavaName());
  if (!target.is_array())
    Raise(kArrayStore, "arraycopy: destination type {} is not an array", target.JavaName());
  if (source.element->kind != target.element->kind) {
    Raise(kArrayStore, "arraycopy: type mismatch: can not copy {}[] into {}[]", ElementName(source),
          ElementName(target));
  }
  const auto check = [&](bool fails, const char* which, int64_t index, Handle array) {
    if (!fails) return;
    Raise(kIndexOutOfBounds, "arraycopy: {} index {} out of bounds for {}[{}]", which, index,
          ElementName(source), LengthOf(*array));
  };
  check(from_index < 0, "source", from_index, from);
  check(to_index < 0, "destination", to_index, to);
  if (count < 0) Raise(kIndexOutOfBounds, "arraycopy: length {} is negative", count);
  check(count > LengthOf(*from) - from_index, "last source", int64_t{from_index} + count, from);
  check(count > LengthOf(*to) - to_index, "last destination", int64_t{to_index} + count, to);
}

}  // namespace

void CopyBytes(Thread& t, BytesAt to, BytesAt from, size_t count) {
  const bool backwards = count > kChunkBytes || !AreOff(t, Kind::kByte, to, from)
                             ? CopiesBackwards(t, to, from)
                             : false;
  InChunks(t, count, kChunkBytes, backwards, [&](size_t first, size_t length) {
    if (AreOff(t, Kind::kByte, to, from)) {
      std::memmove(gc::At<void>(to.address() + first), gc::At<void>(from.address() + first),
                   length);
    } else {
      CopyThroughBarriers(t, {to.object, to.offset + first}, {from.object, from.offset + first},
                          length, backwards);
    }
  });
}

void CopyArray(Thread& t, Handle from, int32_t from_index, Handle to, int32_t to_index,
               int32_t count) {
  CheckCopy(from, from_index, to, to_index, count);
  const BytesAt source = BytesAt::Element(from, from_index);
  const BytesAt target = BytesAt::Element(to, to_index);
  const Class& array = to.klass();
  if (!array.reference_elements)
    return CopyBytes(t, target, source, size_t{array.element_size} * count);
  CopyReferences(t, target, source, count,
                 from.klass().IsSubtypeOf(array) ? nullptr : array.element);
}

Ref Clone(Thread& t, Handle original) {
  Class& klass = original.klass();
  if (klass.is_array()) {
    const Local copy(t, NewArray(t, klass, LengthOf(*original)));
    CopyArray(t, original, 0, copy, 0, LengthOf(*copy));
    return *copy;
  }
  const Ref copy = NewObject(t, klass);
  auto reference = klass.references.begin();
  for (uint32_t offset = t.vm().layout.header_size; offset < klass.fixed_size;
       offset += gc::kWordSize) {
    const bool is_reference = reference != klass.references.end() && *reference == offset;
    const Kind kind = is_reference ? Kind::kRef : Kind::kLong;
    StoreBits(t, copy, offset, kind, LoadBits(t, *original, offset, kind));
    if (is_reference) ++reference;
  }
  return copy;
}

void CheckRange(Handle array, int32_t index, int32_t count) {
  if (!array) Raise(kNullPointer);
  if (index < 0 || count < 0 || count > LengthOf(*array) - index)
    Raise("java/lang/IndexOutOfBoundsException");
}

std::vector<uint8_t> ReadBytes(Thread& t, Handle array, int32_t index, int32_t count) {
  CheckRange(array, index, count);
  std::vector<uint8_t> bytes(count);
  CopyBytes(t, BytesAt::Outside(bytes.data()), BytesAt::Element(array, index), count);
  return bytes;
}

Ref NewBytes(Thread& t, Bytes bytes) {
  const Local array(t, NewArray(t, Kind::kByte, bytes.size()));
  CopyBytes(t, BytesAt::Element(array, 0), BytesAt::Outside(bytes.data()), bytes.size());
  return *array;
}

}  // namespace kelpie::vm

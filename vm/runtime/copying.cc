#include "vm/runtime/copying.h"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <cstring>

#include "vm/runtime/mirrors.h"
#include "vm/runtime/vectors.h"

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

inline bool AreOff(const gc::Mutator& mutator, Ref to, Ref from) {
  const gc::Barriers& all = mutator.plan->barriers();
  return all.primitive_read.IsOff(mutator, from) && all.primitive_write.IsOff(mutator, to);
}

bool AreOff(Thread& t, BytesAt to, BytesAt from) {
  return AreOff(t.mutator(), *to.object, *from.object);
}

// A word at a time, since a collector may be reading them.
void MoveReferences(gc::Address to, gc::Address from, size_t bytes) {
  if (to <= from) return gc::CopyWords(to, from, bytes);
  while (bytes != 0) {
    bytes -= gc::kWordSize;
    gc::Slot(to + bytes).Store(gc::Slot(from + bytes).Load());
  }
}

// As TryCopyArray() gives. Out of line, or that would have this one's large frame.
[[gnu::noinline]] int64_t TryMoveReferences(gc::Mutator& mutator, Ref to, gc::Address target,
                                            Ref from, gc::Address source, size_t bytes) {
  const gc::Barriers& barriers = mutator.plan->barriers();
  if (bytes == 0) return 0;
  if (bytes > kChunkBytes || !barriers.reference_read.IsOff(mutator, from))
    return jit::Shortcut::kDeclined;
  if (barriers.reference_write.IsOff(mutator, to)) {
    MoveReferences(target, source, bytes);
    return 0;
  }
  if (bytes > kChunkReferences * gc::kWordSize) return jit::Shortcut::kDeclined;
  // All are read before any is written, so the two may overlap.
  boost::container::static_vector<Ref, kChunkReferences> values;
  for (size_t at = 0; at < bytes; at += gc::kWordSize)
    values.push_back(gc::Slot(source + at).Load());
  barriers.reference_write.StoreRange(mutator, to, target, {values.data(), values.size()});
  return 0;
}

void CopyFields(Thread& t, Ref to, Ref from) {
  const Class& klass = Class::Of(from);
  auto reference = klass.references.begin();
  for (uint32_t offset = t.vm().layout.header_size; offset < klass.fixed_size;
       offset += gc::kWordSize) {
    const bool is_reference = reference != klass.references.end() && *reference == offset;
    const Kind kind = is_reference ? Kind::kRef : Kind::kLong;
    if (const uint64_t bits = LoadBits(t, from, offset, kind)) StoreBits(t, to, offset, kind, bits);
    if (is_reference) ++reference;
  }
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

std::string ElementName(const Class& array) {
  return array.reference_elements ? "object array" : array.element->name;
}

[[noreturn]] void RefuseElement(const Class& source, const Class& target) {
  if (!target.IsSubtypeOf(source)) {
    Raise(kArrayStore, "arraycopy: type mismatch: can not copy {}[] into {}[]", source.JavaName(),
          target.JavaName());
  }
  Raise(kArrayStore,
        "arraycopy: element type mismatch: can not cast one of the elements of {}[] to the "
        "type of the destination array, {}",
        source.JavaName(), target.JavaName());
}

// `checked` is the type that each element must have, or null if they all do.
void CopyReferences(Thread& t, BytesAt to, BytesAt from, size_t count, const Class* checked) {
  const gc::Barriers& barriers = t.mutator().plan->barriers();
  const bool backwards = count > kChunkReferences && CopiesBackwards(t, to, from);
  InChunks(t, count, kChunkReferences, backwards, [&](size_t first, size_t length) {
    // The whole chunk is read before any is written, so the two may overlap.
    boost::container::static_vector<Ref, kChunkReferences> values;
    const bool reads_directly = barriers.reference_read.IsOff(t.mutator(), *from.object);
    for (size_t at = first * gc::kWordSize; values.size() < length; at += gc::kWordSize) {
      const Ref value = reads_directly
                            ? gc::Slot(from.address() + at).Load()
                            : Ref(LoadBits(t, *from.object, from.offset + at, Kind::kRef));
      if (checked != nullptr && value && !Class::Of(value).IsSubtypeOf(*checked)) break;
      values.push_back(value);
    }
    const gc::Address slots = to.address() + first * gc::kWordSize;
    if (barriers.reference_write.IsOff(t.mutator(), *to.object)) {
      gc::CopyWords(slots, gc::AddressOf(values.data()), values.size() * gc::kWordSize);
    } else {
      barriers.reference_write.StoreRange(t.mutator(), *to.object, slots,
                                          {values.data(), values.size()});
    }
    if (values.size() < length) RefuseElement(*from.object.klass().element, *checked);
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
  if (klass.reference_elements) return TryMoveReferences(mutator, to, target, from, source, bytes);
  if (bytes > kChunkBytes || !AreOff(mutator, to, from)) return kDeclined;
  vectors::Move(gc::At<uint8_t>(target), {gc::At<uint8_t>(source), bytes});
  return 0;
}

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

Ref Clone(Thread& t, Handle original) {
  Class& klass = original.klass();
  if (klass.is_array()) {
    const Local copy(t, NewArray(t, klass, LengthOf(*original)));
    CopyArray(t, original, 0, copy, 0, LengthOf(*copy));
    return *copy;
  }
  const Local copy(t, NewObject(t, klass));
  CopyFields(t, *copy, *original);
  if (klass.finalizable) RegisterFinalizer(t, copy);
  return *copy;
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

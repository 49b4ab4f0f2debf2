#include "vm/objects/array_copy.h"

#include <boost/container/static_vector.hpp>

namespace kelpie::vm {
namespace {

constexpr const char* kArrayStore = "java/lang/ArrayStoreException";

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

// Returns false if it has stopped at a value that is not a `checked`. They are all read before any
// is written, so the two may overlap.
bool CopyByValues(gc::Mutator& mutator, const gc::RangeCopy& copy, Ref source,
                  const Class* checked) {
  const gc::Barriers& barriers = mutator.plan->barriers();
  const bool reads_directly = barriers.reference_read.IsOff(mutator, source);
  boost::container::static_vector<Ref, kChunkReferences> values;
  for (size_t i = 0; i < copy.from.size(); ++i) {
    const Ref value =
        reads_directly ? copy.from[i].Load()
                       : Ref(barriers.reference_read.Run(
                             mutator, gc::Access::To(source, copy.from[i], gc::Access::Op::kLoad)));
    if (checked != nullptr && value && !Class::Of(value).IsSubtypeOf(*checked)) break;
    values.push_back(value);
  }
  if (barriers.reference_write.IsOff(mutator, copy.object)) {
    for (size_t i = 0; i < values.size(); ++i) copy.to[i].Store(values[i]);
  } else {
    barriers.reference_write.StoreRange(mutator, copy.object, copy.to.range().begin,
                                        {values.data(), values.size()});
  }
  return values.size() == copy.from.size();
}

bool TryCopyRange(gc::Mutator& mutator, const gc::RangeCopy& copy, Ref source) {
  const gc::Barriers& barriers = mutator.plan->barriers();
  return barriers.reference_read.IsOff(mutator, source) &&
         barriers.reference_write.TryCopy(mutator, copy);
}

// `checked` is the type that each element must have, or null if they all do.
void CopyReferences(Thread& t, BytesAt to, BytesAt from, size_t count, const Class* checked) {
  const bool backwards = count > kChunkReferences && CopiesBackwards(t, to, from);
  const auto part = [&](size_t first, size_t length) {
    return gc::RangeCopy{*to.object, gc::Slots(to.address(), count).Part(first, length),
                         gc::Slots(from.address(), count).Part(first, length)};
  };
  const size_t chunk = kChunkBytes / t.vm().layout.reference_size;
  InChunks(t, count, chunk, backwards, [&](size_t start, size_t total) {
    if (checked == nullptr && TryCopyRange(t.mutator(), part(start, total), *from.object)) return;
    InChunks(t, total, kChunkReferences, backwards, [&](size_t first, size_t length) {
      if (!CopyByValues(t.mutator(), part(start + first, length), *from.object, checked))
        RefuseElement(*from.object.klass().element, *checked);
    });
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

void CopyFields(Thread& t, Ref to, Ref from) {
  const Class& klass = Class::Of(from);
  const ObjectLayout layout = t.vm().layout;
  const bool is_plain = AreOff(t.mutator(), to, from);
  const auto copy = [&](uint32_t offset, Kind kind) {
    if (is_plain && kind == Kind::kLong)
      return gc::CopyWords(to.address() + offset, from.address() + offset, gc::kWordSize);
    if (const uint64_t bits = LoadBits(t, from, offset, kind)) StoreBits(t, to, offset, kind, bits);
  };
  std::span references = klass.references;
  for (uint32_t offset = layout.header_size; offset < klass.fixed_size;) {
    const uint32_t next = references.empty() ? klass.fixed_size : references[0];
    if (offset < next) {
      const bool is_word = offset % gc::kWordSize == 0 && offset + gc::kWordSize <= next;
      copy(offset, is_word ? Kind::kLong : Kind::kInt);
      offset += SizeOf(is_word ? Kind::kLong : Kind::kInt);
      continue;
    }
    // Most of a class's references are side by side, and so can share a barrier.
    size_t count = 0;
    for (; count < references.size() && references[count] == offset; ++count)
      offset += layout.reference_size;
    const gc::RangeCopy run = {to, gc::Slots(to.address() + next, count),
                               gc::Slots(from.address() + next, count)};
    if (!TryCopyRange(t.mutator(), run, from)) {
      for (const uint32_t field : references.first(count)) copy(field, Kind::kRef);
    }
    references = references.subspan(count);
  }
}

bool TryCopyReferences(gc::Mutator& mutator, const gc::RangeCopy& copy, Ref source) {
  return TryCopyRange(mutator, copy, source) ||
         (copy.to.size() <= kChunkReferences &&
          mutator.plan->barriers().reference_read.IsOff(mutator, source) &&
          CopyByValues(mutator, copy, source, nullptr));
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
  const Local copy(t, NewObject(t, klass));
  CopyFields(t, *copy, *original);
  return *copy;
}

}  // namespace kelpie::vm

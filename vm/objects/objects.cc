#include "vm/objects/objects.h"

#include "gc/heap/runtime_heap.h"
#include "vm/objects/watches.h"

namespace kelpie::vm {
namespace {

using AccessOp = gc::Access::Op;

// HotSpot's limit, which programs are written to.
constexpr int32_t kMaxArrayLength = INT32_MAX - 2;

const gc::Barriers& BarriersOf(Thread& t) { return t.mutator().plan->barriers(); }

uint64_t Write(Thread& t, Kind kind, gc::Access access, bool is_volatile = true) {
  access.is_volatile = is_volatile;
  access.width = t.vm().layout.SizeOf(kind);
  access.is_reference = kind == Kind::kRef;
  const gc::Barriers& barriers = BarriersOf(t);
  return (kind == Kind::kRef ? barriers.reference_write : barriers.primitive_write)
      .Run(t.mutator(), access);
}

// What a watch's action lets go of is free only after one more collection.
template <typename Attempt>
Ref AllocateBy(Thread& t, int32_t length, Attempt attempt) {
  if (length < 0) Raise(kNegativeArraySize, "{}", length);
  if (length > kMaxArrayLength) Raise(kOutOfMemory, "Requested array size exceeds VM limit");
  Watches& watches = t.vm().watches;
  const uint64_t fired = watches.fired();
  Ref object = attempt();
  if (object) return object;
  watches.Fire(t);
  if (watches.fired() != fired) object = attempt();
  if (!object) throw HeapFull(t.overdraws);
  return object;
}

Ref Allocate(Thread& t, Class& klass, int32_t length, gc::Placement placement) {
  return AllocateBy(t, length, [&] { return t.vm().heap.Allocate(t, klass, length, placement); });
}

Ref NewNested(Thread& t, Class& array_class, std::span<const int32_t> lengths) {
  if (lengths.size() == 1) return NewArray(t, array_class, lengths[0]);
  Class& element = *array_class.element;
  return NewArrayOf(t, element, lengths[0],
                    [&](size_t) { return NewNested(t, element, lengths.subspan(1)); });
}

}  // namespace

uint64_t LoadBits(Thread& t, Ref object, size_t offset, Kind kind, bool is_volatile) {
  const gc::Barriers& barriers = BarriersOf(t);
  const uint64_t bits =
      (kind == Kind::kRef ? barriers.reference_read : barriers.primitive_read)
          .Run(t.mutator(), {.object = object,
                             .slot = object.address() + offset,
                             .width = static_cast<uint8_t>(t.vm().layout.SizeOf(kind)),
                             .is_volatile = is_volatile,
                             .is_reference = kind == Kind::kRef});
  if (kind == Kind::kByte) return ToBits(FromBits<int8_t>(bits));
  return kind == Kind::kShort ? ToBits(FromBits<int16_t>(bits)) : bits;
}

void StoreBits(Thread& t, Ref object, size_t offset, Kind kind, uint64_t bits, bool is_volatile) {
  Write(t, kind, {object, object.address() + offset, bits, 0, AccessOp::kStore}, is_volatile);
}

uint64_t CompareExchangeBits(Thread& t, Ref object, size_t offset, Kind kind, uint64_t expected,
                             uint64_t bits) {
  return Write(t, kind,
               {object, object.address() + offset, bits, expected, AccessOp::kCompareExchange});
}

Ref Exchange(Thread& t, Cell cell, Ref value) {
  return Ref(Write(
      t, Kind::kRef,
      {cell.base, cell.base.address() + cell.offset, value.address(), 0, AccessOp::kExchange}));
}

Ref LoadReferent(Thread& t, Ref reference, AccessOp op) {
  const auto access =
      gc::Access::To(reference, reference.SlotAt(reference.shape().referent_offset), op);
  return Ref(BarriersOf(t).referent_read.Run(t.mutator(), access));
}

bool SameObject(Thread& t, Ref a, Ref b) {
  return BarriersOf(t).compare.Run(
             t.mutator(), {.object = a, .value = b.address(), .op = AccessOp::kCompare}) != 0;
}

const Field& FieldOf(const Class& klass, std::string_view name) {
  const Field* found = nullptr;
  for (const Class* holder = &klass; holder != nullptr; holder = holder->super) {
    if (const Field* field = holder->FindField(name)) found = field;
  }
  if (found == nullptr)
    Raise(kInternalError, "This JDK's {} has no field {}, which Kelpie needs", klass.JavaName(),
          name);
  return *found;
}

Ref NewObject(Thread& t, Class& klass) { return Allocate(t, klass, 0, klass.placement); }

Ref NewArray(Thread& t, Class& array_class, int32_t length) {
  return Allocate(t, array_class, length, array_class.placement);
}

Ref NewArray(Thread& t, Kind element, size_t length) {
  return NewArray(t, t.vm().basic_classes.ArrayOf(element),
                  static_cast<int32_t>(std::min<size_t>(length, INT32_MAX)));
}

Ref NewMultiArray(Thread& t, Class& array_class, Handle lengths) {
  std::vector<int32_t> counts(LengthOf(*lengths));
  for (size_t i = 0; i < counts.size(); ++i) {
    counts[i] = GetElement<int32_t>(t, *lengths, i);
    if (counts[i] < 0) Raise(kNegativeArraySize, "{}", counts[i]);
  }
  return NewNested(t, array_class, counts);
}

Ref NewImmortal(Thread& t, Class& klass, int32_t length) {
  return Allocate(t, klass, length, gc::Placement::kImmortal);
}

Ref NewPinned(Thread& t, Class& klass, int32_t length) {
  return AllocateBy(t, length, [&] { return t.vm().heap.AllocatePinned(t, klass, length); });
}

Cell NewCell(Thread& t, Kind kind) {
  Class& array_class = t.vm().basic_classes.ArrayOf(kind);
  return {NewImmortal(t, array_class, 1), array_class.fixed_size};
}

Cell NewCell(Thread& t, Handle value) {
  const Cell cell = NewCell(t, Kind::kRef);
  Store(t, cell, *value);
  return cell;
}

Ref NewArrayOf(Thread& t, Class& element, size_t length, const std::function<Ref(size_t)>& make) {
  const Local array(
      t, NewArray(t, t.vm().basic_classes.ArrayOf(t, element), static_cast<int32_t>(length)));
  for (size_t i = 0; i < length; ++i) {
    SetElement(t, array, i, make(i));
    t.Poll();
  }
  return *array;
}

}  // namespace kelpie::vm

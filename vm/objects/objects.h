// The runtime's way into the heap. Everything here goes through the plan's barriers, as compiled
// code does. Functions that take Handles may let objects move; those that take only Refs do not.
#pragma once

#include <atomic>
#include <bit>
#include <stdexcept>
#include <type_traits>

#include "vm/classfile/java_error.h"
#include "vm/objects/basic_classes.h"

namespace kelpie::vm {

// ---- Values. The bits of one are as it would be in a register. ----

template <typename T>
consteval Kind KindFor() {
  if (std::is_void_v<T>) return Kind::kVoid;
  if (std::is_same_v<T, bool>) return Kind::kBoolean;
  if (std::is_same_v<T, int8_t>) return Kind::kByte;
  if (std::is_same_v<T, char16_t>) return Kind::kChar;
  if (std::is_same_v<T, int16_t>) return Kind::kShort;
  if (std::is_same_v<T, int32_t>) return Kind::kInt;
  if (std::is_same_v<T, int64_t>) return Kind::kLong;
  if (std::is_same_v<T, float>) return Kind::kFloat;
  if (std::is_same_v<T, double>) return Kind::kDouble;
  // The compiler runs this function, so to throw is to fail the build.
  if (std::is_arithmetic_v<T>) throw std::logic_error("not one of Java's types");
  return Kind::kRef;
}

template <typename T>
uint64_t ToBits(T value) {
  if constexpr (sizeof(T) == 8)
    return std::bit_cast<uint64_t>(value);
  else if constexpr (std::is_same_v<T, float>)
    return std::bit_cast<uint32_t>(value);
  else
    return static_cast<uint32_t>(value);
}

template <typename T>
T FromBits(uint64_t bits) {
  if constexpr (sizeof(T) == 8)
    return std::bit_cast<T>(bits);
  else if constexpr (std::is_same_v<T, float>)
    return std::bit_cast<float>(static_cast<uint32_t>(bits));
  else if constexpr (std::is_same_v<T, bool>)
    return (bits & 0xFF) != 0;
  else
    return static_cast<T>(bits);
}

// ---- Fields and elements. ----

uint64_t LoadBits(Thread& t, Ref object, size_t offset, Kind kind, bool is_volatile = false);
void StoreBits(Thread& t, Ref object, size_t offset, Kind kind, uint64_t bits,
               bool is_volatile = false);

// Both return what was there.
uint64_t CompareExchangeBits(Thread& t, Ref object, size_t offset, Kind kind, uint64_t expected,
                             uint64_t bits);
Ref Exchange(Thread& t, Cell cell, Ref value);

// `op` is kLoad or kPeek.
Ref LoadReferent(Thread& t, Ref reference, gc::Access::Op op);

bool SameObject(Thread& t, Ref a, Ref b);

inline Ref Load(Thread& t, Cell cell) {
  return Ref(LoadBits(t, cell.base, cell.offset, Kind::kRef));
}
inline void Store(Thread& t, Cell cell, Ref value) {
  StoreBits(t, cell.base, cell.offset, Kind::kRef, value.address());
}

// The instance field `name` in the outermost superclass that has one.
const Field& FieldOf(const Class& klass, std::string_view name);
inline uint32_t OffsetOf(const Class& klass, std::string_view name) {
  return FieldOf(klass, name).offset;
}

// An instance field of one class of the JDK, found by name on first use.
template <typename T>
class KnownField {
 public:
  constexpr explicit KnownField(const char* name) : name_(name) {}

  T Get(Thread& t, Ref object) const {
    const uint32_t offset = OffsetIn(object);
    return FromBits<T>(LoadBits(t, object, offset, KindFor<T>(), is_volatile_.load()));
  }

  // Takes a Handle, so that it is read only after `value` has been computed.
  void Set(Thread& t, Handle object, T value) const {
    const uint32_t offset = OffsetIn(*object);
    StoreBits(t, *object, offset, KindFor<T>(), ToBits(value), is_volatile_.load());
  }

  uint32_t OffsetIn(Ref object) const {
    if (offset_.load() == 0) [[unlikely]] {
      const Field& field = FieldOf(Class::Of(object), name_);
      is_volatile_.store(field.Is(Flags::kVolatile));
      offset_.store(field.offset);
    }
    return offset_.load();
  }

 private:
  const char* name_;
  mutable std::atomic<uint32_t> offset_ = 0;
  mutable std::atomic<bool> is_volatile_ = false;
};

inline int32_t LengthOf(Ref array) { return static_cast<int32_t>(array.length()); }
inline size_t ElementOffset(Ref array, size_t index) {
  return array.shape().fixed_size + index * array.shape().element_size;
}

// These check neither the index nor the type.
template <typename T = Ref>
T GetElement(Thread& t, Ref array, size_t index) {
  return FromBits<T>(LoadBits(t, array, ElementOffset(array, index), KindFor<T>()));
}
template <typename T>
void SetElement(Thread& t, Handle array, size_t index, T value) {
  StoreBits(t, *array, ElementOffset(*array, index), KindFor<T>(), ToBits(value));
}

// ---- Allocation. These throw OutOfMemoryError, and do not initialise the class. ----

// What they throw when the heap is full. Catch() makes it into that error.
struct HeapFull : std::runtime_error {
  explicit HeapFull(bool had_overdraft)
      : runtime_error("the heap is full"), overdrawn(had_overdraft) {}
  bool overdrawn;
};

Ref NewObject(Thread& t, Class& klass);
Ref NewArray(Thread& t, Class& array_class, int32_t length);
Ref NewArray(Thread& t, Kind element, size_t length);              // Of Object, for kRef.
Ref NewMultiArray(Thread& t, Class& array_class, Handle lengths);  // An int[].
Ref NewImmortal(Thread& t, Class& klass, int32_t length = 0);
Ref NewPinned(Thread& t, Class& klass, int32_t length = 0);

// A place for one value, for ever. It starts as zero or null.
Cell NewCell(Thread& t, Kind kind);
Cell NewCell(Thread& t, Handle value);

// An array of `element`, filled with `make(index)`.
Ref NewArrayOf(Thread& t, Class& element, size_t length, const std::function<Ref(size_t)>& make);

}  // namespace kelpie::vm

// java.lang.reflect.Array.

#include "vm/calls/boxing.h"
#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

Class& ArrayClassOf(Handle array) {
  if (!array) Raise(kNullPointer);
  if (!array.klass().is_array()) Raise(kIllegalArgument, "Argument is not an array");
  return array.klass();
}

// Checks the array and the index.
Kind ElementKind(Handle array, int32_t index) {
  const Kind kind = ArrayClassOf(array).element->kind;
  if (index < 0 || index >= LengthOf(*array)) Raise(kIndexOutOfBounds);
  return kind;
}

template <typename T>
void AddAccessors(NativesOfClass& natives, const char* getter, const char* setter) {
  natives.Add(getter, [](Thread& t, Handle array, int32_t index) {
    const Kind kind = ElementKind(array, index);
    return FromBits<T>(
        Widen(kind, KindFor<T>(), LoadBits(t, *array, ElementOffset(*array, index), kind)));
  });
  natives.Add(setter, [](Thread& t, Handle array, int32_t index, T value) {
    const Kind kind = ElementKind(array, index);
    StoreBits(t, *array, ElementOffset(*array, index), kind,
              Widen(KindFor<T>(), kind, ToBits(value)));
  });
}

Ref GetBoxed(Thread& t, Handle array, int32_t index) {
  const Kind kind = ElementKind(array, index);
  return Box(t, kind, LoadBits(t, *array, ElementOffset(*array, index), kind));
}

void SetBoxed(Thread& t, Handle array, int32_t index, Handle value) {
  const Kind kind = ElementKind(array, index);
  if (kind == Kind::kRef && value && !value.klass().IsSubtypeOf(*array.klass().element))
    Raise(kIllegalArgument, "array element type mismatch");
  StoreBits(t, *array, ElementOffset(*array, index), kind,
            kind == Kind::kRef ? (*value).address() : Unbox(t, *value, kind));
}

Ref NewArrays(Thread& t, Class& element, Handle dimensions) {
  if (!dimensions) Raise(kNullPointer);
  if (LengthOf(*dimensions) == 0) Raise(kIllegalArgument, "Wrong number of dimensions");
  Class* klass = &element;
  for (int32_t i = 0; i < LengthOf(*dimensions); ++i) klass = &t.vm().classes.ArrayOf(t, *klass);
  return NewMultiArray(t, *klass, dimensions);
}

const NativeGroup kArrayNatives([](Natives& natives) {
  NativesOfClass& array = natives.Of("java/lang/reflect/Array");
  array
      .Add("newArray",
           [](Thread& t, Class& element, int32_t length) {
             return NewArray(t, t.vm().classes.ArrayOf(t, element), length);
           })
      .Add("multiNewArray", kCalls<NewArrays>)
      .Add("set", kCalls<SetBoxed>)
      .Add("get", kCalls<GetBoxed>)
      .Add("getLength", [](Thread&, Handle self) {
        ArrayClassOf(self);
        return LengthOf(*self);
      });
  AddAccessors<bool>(array, "getBoolean", "setBoolean");
  AddAccessors<int8_t>(array, "getByte", "setByte");
  AddAccessors<char16_t>(array, "getChar", "setChar");
  AddAccessors<int16_t>(array, "getShort", "setShort");
  AddAccessors<int32_t>(array, "getInt", "setInt");
  AddAccessors<int64_t>(array, "getLong", "setLong");
  AddAccessors<float>(array, "getFloat", "setFloat");
  AddAccessors<double>(array, "getDouble", "setDouble");
});

}  // namespace
}  // namespace kelpie::vm

#include "vm/intrinsics/shortcuts.h"

#include <algorithm>

#include "vm/classes/mirrors.h"
#include "vm/concurrency/monitor.h"
#include "vm/intrinsics/elements.h"
#include "vm/intrinsics/mapped_files.h"
#include "vm/intrinsics/vectors.h"
#include "vm/objects/copying.h"

namespace kelpie::vm {
namespace {

using gc::Mutator;

constexpr int64_t kDeclined = jit::Shortcut::kDeclined;

// A long part could match nearly everywhere, and so take a long time to search for.
constexpr int32_t kLongestPart = 64;

// ---- Objects and classes. ----

// A hash must outlive an atomic block that is undone.
int64_t Hash(Mutator& mutator, Ref object) {
  if (!object) return 0;
  if (mutator.thread->atomic_block() != nullptr) return kDeclined;
  const int32_t hash = Monitors::TryIdentityHash(ThreadOn(mutator), object);
  return hash != 0 ? hash : kDeclined;
}

template <auto kQuestion>
int64_t AskClass(Mutator& mutator, Ref mirror) {
  return (ClassOfMirror(ThreadOn(mutator), mirror).*kQuestion)() ? 1 : 0;
}

int64_t IsAssignableFrom(Mutator& mutator, Ref mirror, Ref other) {
  if (!other) return kDeclined;
  Thread& t = ThreadOn(mutator);
  return ClassOfMirror(t, other).IsSubtypeOf(ClassOfMirror(t, mirror)) ? 1 : 0;
}

int64_t ArrayLength(Mutator& /*mutator*/, Ref array) {
  return array && array.shape().is_array() ? LengthOf(array) : kDeclined;
}

// ---- Strings. Whatever the bytecode would throw for is declined. ----

// The index of the first difference, or `count` if there is none.
template <typename T>
[[gnu::always_inline]] inline int64_t Mismatch(const Mutator& mutator, Ref a, Ref b,
                                               int32_t count) {
  const int32_t seen = std::min(count, kMostElements);
  const T* first = Elements<const T>(mutator, a, 0, seen);
  const T* second = Elements<const T>(mutator, b, 0, seen);
  if (first == nullptr || second == nullptr) return kDeclined;
  const size_t same = vectors::CommonPrefix(first, second, seen * sizeof(T)) / sizeof(T);
  return std::cmp_less(same, seen) || seen == count ? static_cast<int64_t>(same) : kDeclined;
}

int64_t Equals(Mutator& mutator, Ref a, Ref b) {
  if (!a || !b) return kDeclined;
  const size_t first = a.shape().fixed_size;
  const auto word = [first](Ref array, ptrdiff_t at) {
    return *gc::At<uint64_t>(array.address() + first + at);
  };
  // The length is the word before the bytes, and the rest of their last word is zero.
  constexpr ptrdiff_t kWord = gc::kWordSize;
  const auto length = static_cast<int32_t>(word(a, -kWord));
  if (length != static_cast<int32_t>(word(b, -kWord))) return 0;
  if (constexpr int32_t kShort = 32; length <= kShort && !mutator.plan->barriers().primitive_read) {
    for (ptrdiff_t at = 0; at < length; at += kWord) {
      if (word(a, at) != word(b, at)) return 0;
    }
    return 1;
  }
  const int64_t same = Mismatch<uint8_t>(mutator, a, b, length);
  return same == kDeclined ? kDeclined : same == length ? 1 : 0;
}

template <typename T>
int64_t Compare(Mutator& mutator, Ref a, Ref b, int32_t a_count, int32_t b_count) {
  const int32_t shorter = std::min(a_count, b_count);
  const int64_t same = Mismatch<T>(mutator, a, b, shorter);
  if (same == kDeclined || same == shorter) return same == kDeclined ? same : a_count - b_count;
  const auto at = [same](Ref array) {
    return gc::At<T>(array.address() + ElementOffset(array, 0))[same];
  };
  return at(a) - at(b);
}

// ArraysSupport.vectorizedMismatch, whose arrays may be null for memory outside the heap. With no
// difference, it gives the complement of how many elements are left to compare.
int64_t MismatchAt(Mutator& mutator, Ref a, int64_t a_offset, Ref b, int64_t b_offset,
                   int32_t count, int32_t scale) {
  const gc::Barrier& barrier = mutator.plan->barriers().primitive_read;
  if (count > kMostElements || !barrier.IsOff(mutator, a) || !barrier.IsOff(mutator, b))
    return kDeclined;
  const size_t bytes = static_cast<size_t>(count) << scale;
  size_t same = 0;
  const auto compare = [&] {
    same = vectors::CommonPrefix(gc::At<void>(a.address() + a_offset),
                                 gc::At<void>(b.address() + b_offset), bytes);
  };
  if (a && b) {
    compare();
  } else if (!TryToTouch(ThreadOn(mutator), compare)) {
    return kDeclined;
  }
  return same < bytes ? static_cast<int64_t>(same >> scale) : ~0;
}

template <typename T>
int64_t IndexOfChar(Mutator& mutator, Ref array, int32_t wanted, int32_t from, int32_t end) {
  const int32_t count = end > from ? std::min(end - from, kMostElements) : 0;
  const T* text = Elements<const T>(mutator, array, from, count);
  if (text == nullptr || wanted < 0) return kDeclined;
  const size_t at = vectors::Find(std::span<const T>(text, count), static_cast<T>(wanted));
  if (std::cmp_less(at, count)) return static_cast<int64_t>(from + at);
  return from + count >= end ? -1 : kDeclined;
}

int64_t IndexOf(Mutator& mutator, Ref array, int32_t end, Ref part, int32_t part_count,
                int32_t from) {
  const int32_t count = end > from ? std::min(end - from, kMostElements) : 0;
  const auto* text = Elements<const uint8_t>(mutator, array, from, count);
  const auto* wanted = Elements<const uint8_t>(mutator, part, 0, part_count);
  if (text == nullptr || wanted == nullptr || part_count == 0 || part_count > kLongestPart)
    return kDeclined;
  const size_t at = vectors::Search({text, static_cast<size_t>(count)},
                                    {wanted, static_cast<size_t>(part_count)});
  if (std::cmp_less(at, count)) return static_cast<int64_t>(from + at);
  return from + count >= end ? -1 : kDeclined;
}

int64_t HashLatin1(Mutator& mutator, Ref array) {
  const auto* text = array ? Elements<const uint8_t>(mutator, array, 0, LengthOf(array)) : nullptr;
  return text != nullptr ? vectors::Hash({text, array.length()}) : kDeclined;
}

int64_t HasNegatives(Mutator& mutator, Ref array, int32_t first, int32_t count) {
  const auto* text = Elements<const uint8_t>(mutator, array, first, count);
  if (text == nullptr) return kDeclined;
  return vectors::IsAscii({text, static_cast<size_t>(count)}) ? 0 : 1;
}

int64_t Inflate(Mutator& mutator, Ref from, int32_t from_index, Ref to, int32_t to_index,
                int32_t count) {
  const auto* source = Elements<const uint8_t>(mutator, from, from_index, count);
  auto* target = Elements<char16_t>(mutator, to, to_index, count);
  if (source == nullptr || target == nullptr || from == to) return kDeclined;
  vectors::Widen(target, {source, static_cast<size_t>(count)});
  return 0;
}

// Gives how many chars there were before the first that is over kMost.
template <char16_t kMost>
int64_t Encode(Mutator& mutator, Ref from, int32_t from_index, Ref to, int32_t to_index,
               int32_t count) {
  const auto* source = Elements<const char16_t>(mutator, from, from_index, count);
  auto* target = Elements<uint8_t>(mutator, to, to_index, count);
  if (source == nullptr || target == nullptr || from == to) return kDeclined;
  return static_cast<int64_t>(vectors::Narrow(target, {source, static_cast<size_t>(count)}, kMost));
}

// All or nothing.
int64_t Compress(Mutator& mutator, Ref from, int32_t from_index, Ref to, int32_t to_index,
                 int32_t count) {
  const int64_t done = Encode<0xFF>(mutator, from, from_index, to, to_index, count);
  return done == kDeclined || done == count ? done : 0;
}

ShortcutTable MakeTable() {
  const auto reads = [](auto* function) { return jit::Shortcut{gc::AddressOf(function), false}; };
  const auto writes = [](auto* function) { return jit::Shortcut{gc::AddressOf(function), true}; };
  const std::string object = "Ljava/lang/Object;";
  ShortcutTable table = {
      {"java/lang/Object", {{"hashCode()I", reads(Hash)}, {"clone()" + object, reads(TryClone)}}},
      {"java/lang/System",
       {{"identityHashCode(" + object + ")I", reads(Hash)},
        {"arraycopy(" + object + "I" + object + "II)V", writes(TryCopyArray)}}},
      {"java/lang/Class",
       {{"isArray()Z", reads(AskClass<&Class::is_array>)},
        {"isInterface()Z", reads(AskClass<&Class::is_interface>)},
        {"isPrimitive()Z", reads(AskClass<&Class::is_primitive>)},
        {"isAssignableFrom(Ljava/lang/Class;)Z", reads(IsAssignableFrom)}}},
      {"java/lang/reflect/Array",
       {{"getLength(" + object + ")I", reads(ArrayLength)},
        {"newArray(Ljava/lang/Class;I)" + object, reads(TryNewArray)}}},
      {"java/lang/StringLatin1",
       {{"equals([B[B)Z", reads(Equals)},
        {"compareTo([B[BII)I", reads(Compare<uint8_t>)},
        {"indexOfChar([BIII)I", reads(IndexOfChar<uint8_t>)},
        {"indexOf([BI[BII)I", reads(IndexOf)},
        {"hashCode([B)I", reads(HashLatin1)},
        {"inflate([BI[CII)V", writes(Inflate)},
        {"inflate([BI[BII)V", writes(Inflate)}}},
      {"java/lang/StringUTF16",
       {{"equals([B[B)Z", reads(Equals)},
        {"compareValues([B[BII)I", reads(Compare<char16_t>)},
        {"indexOfCharUnsafe([BIII)I", reads(IndexOfChar<char16_t>)},
        {"compress([CI[BII)I", writes(Compress)},
        {"compress([BI[BII)I", writes(Compress)}}},
      {"java/lang/StringCoding",
       {{"hasNegatives([BII)Z", reads(HasNegatives)},
        {"implEncodeISOArray([BI[BII)I", writes(Encode<0xFF>)},
        {"implEncodeAsciiArray([CI[BII)I", writes(Encode<0x7F>)}}},
      {"jdk/internal/util/ArraysSupport",
       {{"vectorizedMismatch(" + object + "J" + object + "JII)I", reads(MismatchAt)}}},
  };
  if (vectors::AreExtensionsAllowed()) AddCipherShortcuts(table);
  return table;
}

}  // namespace

const jit::Shortcut* FindShortcut(const Method& method) {
  static const ShortcutTable& table = *new ShortcutTable(MakeTable());
  if (!method.holder->trusted || method.origin != nullptr) return nullptr;
  const auto of_class = table.find(method.holder->name);
  if (of_class == table.end()) return nullptr;
  const auto found = of_class->second.find(std::string(method.name()).append(method.descriptor()));
  return found != of_class->second.end() ? &found->second : nullptr;
}

}  // namespace kelpie::vm

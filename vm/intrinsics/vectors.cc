#include "vm/intrinsics/vectors.h"

#include <immintrin.h>

#include <algorithm>
#include <bit>
#include <functional>

// NOLINTBEGIN(portability-simd-intrinsics)
namespace kelpie::vm::vectors {
namespace {

constexpr size_t kNarrow = sizeof(__m128i);
constexpr size_t kWide = sizeof(__m256i);
constexpr uint32_t kAllNarrow = 0xFFFF;

// Shorter text does not repay the call.
constexpr size_t kLeastForWide = 3 * kWide;

bool wide = false;
bool extensions_allowed = false;

__m128i Load(const void* from) { return _mm_loadu_si128(static_cast<const __m128i*>(from)); }
void Store(void* to, __m128i value) { _mm_storeu_si128(static_cast<__m128i*>(to), value); }

// A bit for each byte that is equal.
uint32_t Equal(__m128i a, __m128i b) { return _mm_movemask_epi8(_mm_cmpeq_epi8(a, b)); }

[[gnu::target("avx2")]] __m256i LoadWide(const void* from) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

// These two only skip ahead, to near where the narrow loop will stop.
[[gnu::target("avx2")]] size_t SkipEqual(const uint8_t* a, const uint8_t* b, size_t bytes) {
  size_t at = 0;
  while (at + kWide <= bytes &&
         _mm256_movemask_epi8(_mm256_cmpeq_epi8(LoadWide(a + at), LoadWide(b + at))) == -1) {
    at += kWide;
  }
  return at;
}

[[gnu::target("avx2")]] size_t SkipOthers(Text text, uint8_t wanted) {
  const __m256i all = _mm256_set1_epi8(static_cast<char>(wanted));
  size_t at = 0;
  while (at + kWide <= text.size() &&
         _mm256_movemask_epi8(_mm256_cmpeq_epi8(LoadWide(&text[at]), all)) == 0) {
    at += kWide;
  }
  return at;
}

// Calls `matches(at)`, which gives a bit for each of 16 bytes, from `at` until a bit is set. The
// last call overlaps the one before. There are at least 16 bytes.
template <typename Matches>
size_t FirstMatch(size_t at, size_t bytes, Matches matches) {
  for (;; at += kNarrow) {
    at = std::min(at, bytes - kNarrow);
    if (const uint32_t bits = matches(at)) return at + std::countr_zero(bits);
    if (at == bytes - kNarrow) return bytes;
  }
}

// The same, for between one and two words of this type.
template <typename Word>
size_t CommonPrefixOfEnds(const uint8_t* a, const uint8_t* b, size_t bytes) {
  for (const size_t at : {size_t{0}, bytes - sizeof(Word)}) {
    std::array<Word, 2> words;
    std::memcpy(words.data(), a + at, sizeof(Word));
    std::memcpy(&words[1], b + at, sizeof(Word));
    if (words[0] != words[1]) return at + std::countr_zero<Word>(words[0] ^ words[1]) / 8;
  }
  return bytes;
}

}  // namespace

bool AreExtensionsAllowed() { return extensions_allowed; }
bool IsWide() { return wide; }

void AllowExtensions() {
  wide = __builtin_cpu_supports("avx2");
  extensions_allowed = true;
}

// The far end is read first and written last, as it overlaps the vector before it.
void MoveLong(uint8_t* to, Text from) {
  if (extensions_allowed) return void(std::memmove(to, from.data(), from.size()));
  const size_t last = from.size() - kNarrow;
  const bool forwards = std::less<const uint8_t*>()(to, from.data());
  const size_t far = forwards ? last : 0;
  const __m128i far_end = Load(&from[far]);
  for (size_t done = 0; done < last; done += kNarrow) {
    const size_t at = forwards ? done : last - done;
    Store(to + at, Load(&from[at]));
  }
  Store(to + far, far_end);
}

size_t CommonPrefix(const void* a, const void* b, size_t bytes) {
  const auto* first = static_cast<const uint8_t*>(a);
  const auto* second = static_cast<const uint8_t*>(b);
  if (bytes < sizeof(uint32_t)) return std::mismatch(first, first + bytes, second).first - first;
  if (bytes < sizeof(uint64_t)) return CommonPrefixOfEnds<uint32_t>(first, second, bytes);
  if (bytes < kNarrow) return CommonPrefixOfEnds<uint64_t>(first, second, bytes);
  return FirstMatch(
      bytes >= kLeastForWide && wide ? SkipEqual(first, second, bytes) : 0, bytes,
      [&](size_t at) { return Equal(Load(first + at), Load(second + at)) ^ kAllNarrow; });
}

size_t Find(Text text, uint8_t wanted) {
  if (text.size() < kNarrow) return std::ranges::find(text, wanted) - text.begin();
  const __m128i all = _mm_set1_epi8(static_cast<char>(wanted));
  return FirstMatch(text.size() >= kLeastForWide && wide ? SkipOthers(text, wanted) : 0,
                    text.size(), [&](size_t at) { return Equal(Load(&text[at]), all); });
}

size_t Find(std::span<const char16_t> text, char16_t wanted) {
  if (text.size_bytes() < kNarrow) return std::ranges::find(text, wanted) - text.begin();
  const __m128i all = _mm_set1_epi16(static_cast<int16_t>(wanted));
  const auto matches = [&](size_t at) {
    return _mm_movemask_epi8(_mm_cmpeq_epi16(Load(&text[at / 2]), all));
  };
  return FirstMatch(0, text.size_bytes(), matches) / 2;
}

// Looks for the part's first and last bytes together, which few places have.
size_t Search(Text text, Text part) {
  if (part.size() > text.size()) return text.size();
  const size_t places = text.size() - part.size() + 1;
  const auto is_at = [&](size_t at) {
    size_t same = 1;
    while (same < part.size() && text[at + same] == part[same]) ++same;
    return same == part.size();
  };
  if (places < kNarrow) {
    for (size_t at = 0; at < places; ++at) {
      if (text[at] == part[0] && is_at(at)) return at;
    }
    return text.size();
  }
  const __m128i first = _mm_set1_epi8(static_cast<char>(part.front()));
  const __m128i last = _mm_set1_epi8(static_cast<char>(part.back()));
  const size_t found = FirstMatch(0, places, [&](size_t at) {
    uint32_t bits = Equal(Load(&text[at]), first) & Equal(Load(&text[at + part.size() - 1]), last);
    while (bits != 0 && !is_at(at + std::countr_zero(bits))) bits &= bits - 1;
    return bits;
  });
  return found < places ? found : text.size();
}

bool IsAscii(Text text) {
  if (text.size() < kNarrow) return std::ranges::all_of(text, [](uint8_t c) { return c < 0x80; });
  const auto negatives = [&](size_t at) { return _mm_movemask_epi8(Load(&text[at])); };
  return FirstMatch(0, text.size(), negatives) == text.size();
}

// Eight bytes at a time, by Horner's rule within them: 31 * 31 and less still fit in 16 bits.
int32_t Hash(Text text) {
  constexpr uint32_t kSquare = 31 * 31;
  constexpr uint32_t kFourth = kSquare * kSquare;
  const __m128i for_pairs = _mm_set1_epi32(1 << 16 | 31);
  const __m128i for_fours = _mm_set1_epi32(1 << 16 | kSquare);
  uint32_t hash = 0;
  for (; text.size() >= sizeof(uint64_t); text = text.subspan(sizeof(uint64_t))) {
    const __m128i chars = _mm_unpacklo_epi8(_mm_loadu_si64(text.data()), _mm_setzero_si128());
    const __m128i pairs = _mm_madd_epi16(chars, for_pairs);
    const uint64_t fours =
        _mm_cvtsi128_si64(_mm_madd_epi16(_mm_packs_epi32(pairs, pairs), for_fours));
    hash = hash * (kFourth * kFourth) + (static_cast<uint32_t>(fours) * kFourth + (fours >> 32));
  }
  for (const uint8_t c : text) hash = 31 * hash + c;
  return static_cast<int32_t>(hash);
}

// The last step overlaps the one before.
void Widen(char16_t* to, Text from) {
  constexpr size_t kStep = kNarrow / 2;
  if (from.size() < kStep) return void(std::ranges::copy(from, to));
  const auto widen = [&](size_t at) {
    Store(to + at, _mm_unpacklo_epi8(_mm_loadu_si64(&from[at]), _mm_setzero_si128()));
  };
  for (size_t at = 0; at + kStep < from.size(); at += kStep) widen(at);
  widen(from.size() - kStep);
}

size_t Narrow(uint8_t* to, std::span<const char16_t> from, char16_t most) {
  const __m128i too_high = _mm_set1_epi16(static_cast<int16_t>(~most));
  size_t at = 0;
  // The last step overlaps the one before.
  for (; from.size() >= kNarrow && at < from.size(); at += kNarrow) {
    at = std::min(at, from.size() - kNarrow);
    const __m128i low = Load(&from[at]);
    const __m128i high = Load(&from[at + kNarrow / 2]);
    if (Equal(_mm_and_si128(_mm_or_si128(low, high), too_high), _mm_setzero_si128()) != kAllNarrow)
      break;
    Store(to + at, _mm_packus_epi16(low, high));
  }
  for (; at < from.size() && from[at] <= most; ++at) to[at] = from[at];
  return at;
}

}  // namespace kelpie::vm::vectors
// NOLINTEND(portability-simd-intrinsics)

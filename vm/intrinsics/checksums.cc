#include "vm/intrinsics/checksums.h"

#include <immintrin.h>

#include <algorithm>
#include <bit>
#include <utility>

// NOLINTBEGIN(portability-simd-intrinsics)
namespace kelpie::vm::checksums {
namespace {

using vectors::Text;

constexpr size_t kVector = sizeof(__m128i);

__m128i Take(Text& bytes) {
  const void* first = std::exchange(bytes, bytes.subspan(kVector)).data();
  return _mm_loadu_si128(static_cast<const __m128i*>(first));
}

// A CRC is the remainder of the message, as a polynomial over bits, by a fixed divisor. The lowest
// bit of a word is its highest power.
template <uint32_t kDivisor>
class Crc {
 public:
  static uint32_t Update(uint32_t remainder, Text bytes) {
    if (bytes.size() >= kVector && __builtin_cpu_supports("pclmul"))
      remainder = Fold(remainder, bytes);
    return Plain(remainder, bytes);
  }

 private:
  static constexpr uint32_t TimesPowerOfX(uint32_t remainder, size_t power) {
    for (; power != 0; --power) remainder = remainder >> 1 ^ ((remainder & 1) != 0 ? kDivisor : 0);
    return remainder;
  }

  // What each byte adds, by how many bytes of its word come after it.
  static constexpr auto kTables = [] {
    std::array<std::array<uint32_t, 256>, 4> tables{};
    for (size_t after = 0; after < tables.size(); ++after) {
      for (uint32_t byte = 0; byte < 256; ++byte)
        tables[after][byte] = TimesPowerOfX(byte, 8 * (after + 1));
    }
    return tables;
  }();

  static uint32_t Plain(uint32_t remainder, Text bytes) {
    for (uint32_t word = 0; bytes.size() >= sizeof(word); bytes = bytes.subspan(sizeof(word))) {
      std::memcpy(&word, bytes.data(), sizeof(word));
      word ^= remainder;
      remainder = kTables[3][word & 0xFF] ^ kTables[2][word >> 8 & 0xFF] ^
                  kTables[1][word >> 16 & 0xFF] ^ kTables[0][word >> 24];
    }
    for (const uint8_t byte : bytes)
      remainder = remainder >> 8 ^ kTables[0][(remainder ^ byte) & 0xFF];
    return remainder;
  }

  // Adds to `later` something with the same remainder as `early` has, kBytes before it. A product
  // comes out 33 places higher than a factor in the low half of a word would suggest.
  template <size_t kBytes>
  [[gnu::target("pclmul")]] static __m128i Carry(__m128i early, __m128i later) {
    constexpr uint32_t kOne = 1U << 31;
    constexpr uint32_t kForLow = TimesPowerOfX(kOne, 8 * kBytes + 64 - 33);
    constexpr uint32_t kForHigh = TimesPowerOfX(kOne, 8 * kBytes - 33);
    const __m128i factors = _mm_set_epi64x(kForHigh, kForLow);
    return _mm_clmulepi64_si128(early, factors, 0x00) ^ later ^
           _mm_clmulepi64_si128(early, factors, 0x11);
  }

  // Takes all the whole vectors. Four at a time hide the multiplier's latency.
  [[gnu::target("pclmul")]] static uint32_t Fold(uint32_t remainder, Text& bytes) {
    __m128i a = Take(bytes) ^ _mm_cvtsi32_si128(static_cast<int32_t>(remainder));
    if (bytes.size() >= 3 * kVector) {
      __m128i b = Take(bytes);
      __m128i c = Take(bytes);
      __m128i d = Take(bytes);
      while (bytes.size() >= 4 * kVector) {
        a = Carry<4 * kVector>(a, Take(bytes));
        b = Carry<4 * kVector>(b, Take(bytes));
        c = Carry<4 * kVector>(c, Take(bytes));
        d = Carry<4 * kVector>(d, Take(bytes));
      }
      a = Carry<2 * kVector>(Carry<kVector>(a, b), Carry<kVector>(c, d));
    }
    while (bytes.size() >= kVector) a = Carry<kVector>(a, Take(bytes));
    return Plain(0, std::bit_cast<std::array<uint8_t, kVector>>(a));
  }
};

// Adler's checksum is the sum of the bytes, and the sum of that sum after each.
constexpr uint64_t kAdlerModulus = 65521;
// Up to this many, no lane overflows.
constexpr size_t kAdlerRun = 4096;

uint64_t SumOfLanes(__m128i lanes) {
  uint64_t sum = 0;
  for (const uint32_t lane : std::bit_cast<std::array<uint32_t, 4>>(lanes)) sum += lane;
  return sum;
}

// Takes all the whole vectors.
[[gnu::target("ssse3")]] void AddVectors(uint64_t& first, uint64_t& second, Text& bytes) {
  const __m128i weights = _mm_set_epi8(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16);
  __m128i sums = {};
  __m128i earlier = {};
  __m128i weighted = {};
  second += first * (bytes.size() / kVector * kVector);
  while (bytes.size() >= kVector) {
    const __m128i next = Take(bytes);
    earlier = _mm_add_epi32(earlier, sums);
    sums = _mm_add_epi32(sums, _mm_sad_epu8(next, _mm_setzero_si128()));
    weighted = _mm_add_epi32(weighted,
                             _mm_madd_epi16(_mm_maddubs_epi16(next, weights), _mm_set1_epi16(1)));
  }
  first += SumOfLanes(sums);
  second += kVector * SumOfLanes(earlier) + SumOfLanes(weighted);
}

}  // namespace

uint32_t Crc32(uint32_t remainder, Text bytes) { return Crc<0xEDB88320>::Update(remainder, bytes); }
uint32_t Crc32c(uint32_t remainder, Text bytes) {
  return Crc<0x82F63B78>::Update(remainder, bytes);
}

uint32_t Adler32(uint32_t sums, Text bytes) {
  uint64_t first = sums & 0xFFFF;
  uint64_t second = sums >> 16;
  while (!bytes.empty()) {
    Text run = bytes.first(std::min(bytes.size(), kAdlerRun));
    bytes = bytes.subspan(run.size());
    if (__builtin_cpu_supports("ssse3")) AddVectors(first, second, run);
    for (const uint8_t byte : run) second += first += byte;
    first %= kAdlerModulus;
    second %= kAdlerModulus;
  }
  return second << 16 | first;
}

}  // namespace kelpie::vm::checksums
// NOLINTEND(portability-simd-intrinsics)

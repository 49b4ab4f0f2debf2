#include "vm/intrinsics/ciphers.h"

#include <cpuid.h>
#include <immintrin.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

// NOLINTBEGIN(portability-simd-intrinsics)
namespace kelpie::vm::ciphers {
namespace {

// __m128i itself cannot be a template's argument.
using Vector = long long __attribute__((vector_size(16)));

Vector Load(const void* from) { return _mm_loadu_si128(static_cast<const __m128i*>(from)); }
void Store(void* to, Vector value) { _mm_storeu_si128(static_cast<__m128i*>(to), value); }

// The bytes of each word, or all sixteen.
[[gnu::target("ssse3")]] Vector ReverseWords(Vector bytes) {
  return _mm_shuffle_epi8(bytes,
                          _mm_set_epi8(12, 13, 14, 15, 8, 9, 10, 11, 4, 5, 6, 7, 0, 1, 2, 3));
}
[[gnu::target("ssse3")]] Vector Reverse(Vector bytes) {
  return _mm_shuffle_epi8(bytes,
                          _mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
}
// For _mm_shuffle_epi32.
constexpr int kBackwards = 0x1B;
constexpr int kSwapHalves = 0x4E;

// The first 32 bits of the fractions of the cube roots of the primes.
const std::array<uint32_t, 64> kSha256Constants = [] {
  std::array<uint32_t, 64> constants{};
  for (uint32_t number = 2, found = 0; found < constants.size(); ++number) {
    uint32_t factor = 2;
    while (number % factor != 0) ++factor;
    if (factor == number)
      constants[found++] = static_cast<uint64_t>(std::ldexp(std::cbrt(number), 32));
  }
  return constants;
}();

// Four rounds, of which every twenty have their own function.
[[gnu::target("sha")]] Vector Sha1Rounds(Vector abcd, Vector words, size_t step) {
  switch (step / 5) {
    case 0: return _mm_sha1rnds4_epu32(abcd, words, 0);
    case 1: return _mm_sha1rnds4_epu32(abcd, words, 1);
    case 2: return _mm_sha1rnds4_epu32(abcd, words, 2);
    default: return _mm_sha1rnds4_epu32(abcd, words, 3);
  }
}

size_t RoundsOf(Key key) { return key.size() / 4 - 1; }
[[gnu::target("ssse3")]] Vector RoundKey(Key key, size_t round) {
  return ReverseWords(Load(&key[4 * round]));
}

// Several at once hide the instructions' latency.
template <size_t kCount>
[[gnu::target("aes,ssse3"), gnu::always_inline]] inline void EncryptAll(
    Key key, std::array<Vector, kCount>& blocks) {
#pragma GCC unroll 8
  for (Vector& block : blocks) block ^= RoundKey(key, 0);
  for (size_t round = 1; round < RoundsOf(key); ++round) {
#pragma GCC unroll 8
    for (Vector& block : blocks) block = _mm_aesenc_si128(block, RoundKey(key, round));
  }
#pragma GCC unroll 8
  for (Vector& block : blocks) block = _mm_aesenclast_si128(block, RoundKey(key, RoundsOf(key)));
}

// Going through memory would stall each load of the whole on the stores of its halves.
Vector ToVector(__uint128_t number) {
  return _mm_unpacklo_epi64(_mm_cvtsi64_si128(static_cast<int64_t>(number)),
                            _mm_cvtsi64_si128(static_cast<int64_t>(number >> 64)));
}

// The counter's low half must not overflow before the last block.
template <size_t kCount>
[[gnu::target("aes,ssse3")]] void CountAll(Key key, __uint128_t counter, const uint8_t* from,
                                           uint8_t* to) {
  std::array<Vector, kCount> blocks;
#pragma GCC unroll 8
  for (size_t i = 0; i < kCount; ++i)
    blocks[i] = Reverse(_mm_add_epi64(ToVector(counter), ToVector(i)));
  EncryptAll(key, blocks);
#pragma GCC unroll 8
  for (size_t i = 0; i < kCount; ++i)
    Store(to + i * kAesBlock, Load(from + i * kAesBlock) ^ blocks[i]);
}

// GCM's polynomial, less its ends, with its bits reversed as everything here is: see RFC 8452.
constexpr uint64_t kGcmTerms = uint64_t{0xC2} << 56;

// A sum of Montgomery's products, each of which is divided by the 128th power. The division is the
// slow part, and is done once.
class Products {
 public:
  [[gnu::target("pclmul")]] Products& Add(Vector a, Vector b) {
    low_ ^= _mm_clmulepi64_si128(a, b, 0x00);
    middle_ ^= _mm_clmulepi64_si128(a, b, 0x01) ^ _mm_clmulepi64_si128(a, b, 0x10);
    high_ ^= _mm_clmulepi64_si128(a, b, 0x11);
    return *this;
  }
  [[gnu::target("pclmul")]] Vector Sum() const {
    const Vector terms = ToVector(kGcmTerms);
    const Vector half =
        _mm_shuffle_epi32(low_, kSwapHalves) ^ _mm_clmulepi64_si128(low_, terms, 0x00) ^ middle_;
    return _mm_shuffle_epi32(half, kSwapHalves) ^ _mm_clmulepi64_si128(half, terms, 0x00) ^ high_;
  }

 private:
  Vector low_ = {};
  Vector middle_ = {};
  Vector high_ = {};
};

}  // namespace

bool HasSha() {
  static const bool kHas = [] {
    std::array<unsigned, 4> r{};
    return __get_cpuid_count(7, 0, r.data(), &r[1], &r[2], &r[3]) != 0 && (r[1] & bit_SHA) != 0;
  }();
  return kHas;
}

bool HasAes() { return __builtin_cpu_supports("aes") && __builtin_cpu_supports("pclmul"); }

[[gnu::target("sha,ssse3")]] void Sha1(uint32_t* state, const uint8_t* block) {
  const Vector first_abcd = _mm_shuffle_epi32(Load(state), kBackwards);
  const Vector first_e = _mm_set_epi32(static_cast<int32_t>(state[4]), 0, 0, 0);
  Vector abcd = first_abcd;
  Vector before = {};
  std::array<Vector, 4> w{};
#pragma GCC unroll 20
  for (size_t step = 0; step < 20; ++step) {
    const auto at = [&](size_t ahead) -> Vector& { return w[(step + ahead) % 4]; };
    at(0) = step < 4 ? Reverse(Load(block + step * sizeof(Vector)))
                     : _mm_sha1msg2_epu32(_mm_sha1msg1_epu32(at(0), at(1)) ^ at(2), at(3));
    const Vector words =
        step == 0 ? _mm_add_epi32(first_e, at(0)) : _mm_sha1nexte_epu32(before, at(0));
    before = std::exchange(abcd, Sha1Rounds(abcd, words, step));
  }
  Store(state, _mm_shuffle_epi32(_mm_add_epi32(abcd, first_abcd), kBackwards));
  state[4] = _mm_cvtsi128_si32(_mm_shuffle_epi32(_mm_sha1nexte_epu32(before, first_e), kBackwards));
}

[[gnu::target("sha,ssse3")]] void Sha256(uint32_t* state, const uint8_t* block) {
  const Vector abcd = _mm_shuffle_epi32(Load(state), kBackwards);
  const Vector efgh = _mm_shuffle_epi32(Load(state + 4), kBackwards);
  Vector abef = _mm_unpackhi_epi64(efgh, abcd);
  Vector cdgh = _mm_unpacklo_epi64(efgh, abcd);
  std::array<Vector, 4> w{};
#pragma GCC unroll 16
  for (size_t step = 0; step < 16; ++step) {
    const auto at = [&](size_t ahead) -> Vector& { return w[(step + ahead) % 4]; };
    at(0) = step < 4 ? ReverseWords(Load(block + step * sizeof(Vector)))
                     : _mm_sha256msg2_epu32(_mm_add_epi32(_mm_sha256msg1_epu32(at(0), at(1)),
                                                          _mm_alignr_epi8(at(3), at(2), 4)),
                                            at(3));
    const Vector words = _mm_add_epi32(at(0), Load(&kSha256Constants[4 * step]));
    cdgh = _mm_sha256rnds2_epu32(cdgh, abef, words);
    abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_shuffle_epi32(words, kSwapHalves));
  }
  Store(state, _mm_shuffle_epi32(_mm_add_epi32(_mm_unpackhi_epi64(cdgh, abef), abcd), kBackwards));
  Store(state + 4,
        _mm_shuffle_epi32(_mm_add_epi32(_mm_unpacklo_epi64(cdgh, abef), efgh), kBackwards));
}

[[gnu::target("aes,ssse3")]] void Encrypt(Key key, const uint8_t* from, uint8_t* to) {
  std::array<Vector, 1> block = {Load(from)};
  EncryptAll(key, block);
  Store(to, block[0]);
}

[[gnu::target("aes,ssse3")]] void Decrypt(Key key, const uint8_t* from, uint8_t* to) {
  Vector block = Load(from) ^ RoundKey(key, 1);
  for (size_t round = 2; round <= RoundsOf(key); ++round)
    block = _mm_aesdec_si128(block, RoundKey(key, round));
  Store(to, _mm_aesdeclast_si128(block, RoundKey(key, 0)));
}

[[gnu::target("aes,ssse3")]] void Count(Key key, uint8_t* counter, const uint8_t* from, uint8_t* to,
                                        size_t blocks) {
  constexpr size_t kAtOnce = 8;
  auto number = std::bit_cast<__uint128_t>(Reverse(Load(counter)));
  for (size_t done = 0; done < blocks;) {
    const bool many = blocks - done >= kAtOnce && ~static_cast<uint64_t>(number) >= kAtOnce;
    (many ? CountAll<kAtOnce> : CountAll<1>)(key, number, from + done * kAesBlock,
                                             to + done * kAesBlock);
    done += many ? kAtOnce : 1;
    number += many ? kAtOnce : 1;
  }
  Store(counter, Reverse(std::bit_cast<Vector>(number)));
}

[[gnu::target("pclmul,ssse3")]] void Ghash(uint64_t* state, const uint64_t* key,
                                           const uint8_t* from, size_t blocks) {
  // One place up, which makes Montgomery's product GCM's.
  const __uint128_t carry = key[0] >> 63 != 0 ? __uint128_t{kGcmTerms} << 64 | 1 : 0;
  const auto factor = std::bit_cast<Vector>((__uint128_t{key[0]} << 64 | key[1]) << 1 ^ carry);
  Vector hash = _mm_shuffle_epi32(Load(state), kSwapHalves);
  // With the factor's powers, several blocks need not wait for each other.
  std::array<Vector, 8> powers = {factor};
  for (size_t i = 1; i < std::min(blocks, powers.size()); ++i)
    powers[i] = Products().Add(powers[i - 1], factor).Sum();
  for (size_t count = 0; blocks != 0; blocks -= count, from += count * kAesBlock) {
    count = std::min(blocks, powers.size());
    Products products;
    for (size_t i = 1; i < count; ++i)
      products.Add(Reverse(Load(from + i * kAesBlock)), powers[count - 1 - i]);
    hash = products.Add(hash ^ Reverse(Load(from)), powers[count - 1]).Sum();
  }
  Store(state, _mm_shuffle_epi32(hash, kSwapHalves));
}

}  // namespace kelpie::vm::ciphers
// NOLINTEND(portability-simd-intrinsics)

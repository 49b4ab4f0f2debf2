// The inner loops of SHA and AES, with the processor's instructions for them. Words are in the
// machine's order, as the JDK keeps them in its arrays.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace kelpie::vm::ciphers {

inline constexpr size_t kShaBlock = 64;
inline constexpr size_t kAesBlock = 16;

// Whether the first two, and the rest, may be called.
bool HasSha();
bool HasAes();

// FIPS 180-4. Each takes one block into five words of state, or eight.
void Sha1(uint32_t* state, const uint8_t* block);
void Sha256(uint32_t* state, const uint8_t* block);

// FIPS 197. `key` has four words for each round, and four more. To decrypt, it is that of the
// equivalent inverse cipher, with the last four words first.
using Key = std::span<const uint32_t>;
void Encrypt(Key key, const uint8_t* from, uint8_t* to);
void Decrypt(Key key, const uint8_t* from, uint8_t* to);
// In counter mode. It advances `counter`, a block that is one big-endian number.
void Count(Key key, uint8_t* counter, const uint8_t* from, uint8_t* to, size_t blocks);

// GCM's hash. `state` and `key` are each two words, the more significant first.
void Ghash(uint64_t* state, const uint64_t* key, const uint8_t* from, size_t blocks);

}  // namespace kelpie::vm::ciphers

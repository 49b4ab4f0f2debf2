// Loops over text, many bytes at a time. None reads outside what it is given.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace kelpie::vm::vectors {

using Text = std::span<const uint8_t>;

// Allows whatever instructions the processor has, and the C library's copying. Without this call
// there is only SSE2, which every x86-64 has. That is the choice for transactions: leaving AVX code
// can abort one, and the emulator has no AVX.
void AllowExtensions();
bool AreExtensionsAllowed();
bool IsWide();  // Whether AVX2 is in use.

// Moves from one to two times `kWidth` bytes, as its two ends.
template <size_t kWidth>
void MoveEnds(uint8_t* to, Text from) {
  std::array<uint8_t, kWidth> first;
  std::array<uint8_t, kWidth> last;
  std::memcpy(first.data(), from.data(), kWidth);
  std::memcpy(last.data(), from.last<kWidth>().data(), kWidth);
  std::memcpy(to, first.data(), kWidth);
  std::memcpy(to + from.size() - kWidth, last.data(), kWidth);
}
void MoveLong(uint8_t* to, Text from);

// memmove, with no call for the short copies that most are.
inline void Move(uint8_t* to, Text from) {
  if (from.size() > 64) return MoveLong(to, from);
  if (from.size() >= 32) return MoveEnds<32>(to, from);
  if (from.size() >= 16) return MoveEnds<16>(to, from);
  if (from.size() >= 8) return MoveEnds<8>(to, from);
  if (from.size() >= 4) return MoveEnds<4>(to, from);
  if (from.size() >= 2) return MoveEnds<2>(to, from);
  if (from.size() == 1) MoveEnds<1>(to, from);
}

// In bytes.
size_t CommonPrefix(const void* a, const void* b, size_t bytes);

// Both give the index of the first match, or the size of `text`. `part` is not empty.
size_t Find(Text text, uint8_t wanted);
size_t Find(std::span<const char16_t> text, char16_t wanted);
size_t Search(Text text, Text part);

bool IsAscii(Text text);
int32_t Hash(Text text);  // As String.hashCode().

void Widen(char16_t* to, Text from);
// Stops before the first char that is over `most`, and returns how many it has done.
size_t Narrow(uint8_t* to, std::span<const char16_t> from, char16_t most);

}  // namespace kelpie::vm::vectors

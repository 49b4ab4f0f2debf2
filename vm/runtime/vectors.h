// Loops over text, many bytes at a time. None reads outside what it is given.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace kelpie::vm::vectors {

using Text = std::span<const uint8_t>;

// Allows AVX2, if the processor has it. Without this call there is only SSE2, which every x86-64
// has. That is the choice for transactions: leaving AVX code can abort one, and the emulator has no
// AVX.
void AllowWide();

// In bytes.
size_t CommonPrefix(const void* a, const void* b, size_t bytes);

// Both give the index of the first match, or the size of `text`. `part` is not empty.
template <typename T>
size_t Find(std::span<const T> text, T wanted);
size_t Search(Text text, Text part);

bool IsAscii(Text text);
int32_t Hash(Text text);  // As String.hashCode().

void Widen(char16_t* to, Text from);
// Stops before the first char that is over `most`, and returns how many it has done.
size_t Narrow(uint8_t* to, std::span<const char16_t> from, char16_t most);

}  // namespace kelpie::vm::vectors

// The checksums of java.util.zip. Each uses the processor's special instructions, if it has them.
#pragma once

#include "vm/intrinsics/vectors.h"

namespace kelpie::vm::checksums {

// These two take and give the remainder itself, whose complement is the checksum.
uint32_t Crc32(uint32_t remainder, vectors::Text bytes);
uint32_t Crc32c(uint32_t remainder, vectors::Text bytes);

uint32_t Adler32(uint32_t sums, vectors::Text bytes);

}  // namespace kelpie::vm::checksums

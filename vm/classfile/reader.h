// Reads big-endian data from untrusted bytes. Reading past the end is a ClassFormatError.
#pragma once

#include <cstdint>
#include <span>

#include "vm/classfile/java_error.h"

namespace kelpie::vm {

using Bytes = std::span<const uint8_t>;

class Reader {
 public:
  explicit Reader(Bytes bytes) : rest_(bytes) {}

  Bytes rest() const { return rest_; }
  bool done() const { return rest_.empty(); }

  Bytes Take(size_t count) {
    if (count > rest_.size()) Raise(kClassFormatError, "Truncated class file");
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  uint8_t U1() { return Take(1)[0]; }
  uint16_t U2() {
    const Bytes bytes = Take(2);
    return static_cast<uint16_t>(bytes[0] << 8 | bytes[1]);
  }
  uint32_t U4() {
    const uint32_t high = U2();
    return high << 16 | U2();
  }

 private:
  Bytes rest_;
};

}  // namespace kelpie::vm

#include "gc/rtm/emulator/decode.h"

#include <cstring>

namespace kelpie::gc {

Special Decode(Address pc) {
  using Kind = Special::Kind;
  const auto* code = At<const uint8_t>(pc);
  if ((code[0] & 0xF0) == 0x40) ++code;  // A REX prefix.
  switch (code[0]) {
    case 0xC7: {
      if (code[1] != 0xF8) return {};
      int32_t offset = 0;
      std::memcpy(&offset, &code[2], sizeof offset);
      return {Kind::kXBegin, AddressOf(&code[6]), offset};
    }
    case 0xC6:
      return code[1] == 0xF8 ? Special{Kind::kXAbort, AddressOf(&code[3]), code[2]} : Special{};
    case 0x0F:
      if (code[1] == 0x01 && code[2] == 0xD5) return {Kind::kXEnd, AddressOf(&code[3])};
      if (code[1] == 0x01 && code[2] == 0xD6) return {Kind::kXTest, AddressOf(&code[3])};
      // The middle bits of the third byte choose among the instructions of these two opcodes.
      if (code[1] == 0x0D && code[2] < 0xC0 && (code[2] >> 3 & 7) == 1)
        return {Kind::kPrefetchToWrite};
      if (code[1] == 0x18 && code[2] < 0xC0 && (code[2] >> 3 & 7) < 4) return {Kind::kPrefetch};
      return {code[1] == 0xA2   ? Kind::kUnfriendly
              : code[1] == 0x05 ? Kind::kNativeOnly
                                : Kind::kNone};
    case 0xF3:
      if (code[1] == 0x90) return {Kind::kUnfriendly};
      code += (code[1] & 0xF0) == 0x40 ? 2 : 1;
      return {code[0] == 0x0F && code[1] == 0xB8 ? Kind::kPopCount : Kind::kNone};
    case 0x62:  // The three prefixes of AVX, and the two software interrupts.
    case 0xC4:
    case 0xC5:
    case 0xCC:
    case 0xCD: return {Kind::kNativeOnly};
    default: return {(code[0] & 0xF8) == 0xD8 ? Kind::kUnfriendly : Kind::kNone};
  }
}

}  // namespace kelpie::gc

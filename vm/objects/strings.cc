#include "vm/objects/strings.h"

#include <utf8.h>

#include <algorithm>

#include "vm/objects/copying.h"

namespace kelpie::vm {
namespace {

// A string's bytes, and zero if each is a character.
constinit KnownField<Ref> string_value("value");
constinit KnownField<int8_t> string_coder("coder");
constexpr int8_t kUtf16 = 1;

// Class files have a zero as two bytes, and each half of a surrogate pair as three. That is all
// that sets their form apart from UTF-8, and UTF-8 never has either sequence.
size_t LengthOfModified(std::string_view text) {
  const auto byte = [&](size_t at) {
    return at < text.size() ? static_cast<uint8_t>(text[at]) : 0;
  };
  if (byte(0) == 0xC0 && byte(1) == 0x80) return 2;
  return byte(0) == 0xED && byte(1) >> 5 == 0b101 && byte(2) >> 6 == 0b10 ? 3 : 0;
}

std::u16string Decode(std::string_view text) {
  std::u16string units;
  while (!text.empty()) {
    size_t plain = 0;
    while (plain < text.size() && LengthOfModified(text.substr(plain)) == 0) ++plain;
    units += utf8::utf8to16(utf8::replace_invalid(text.substr(0, plain)));
    const char* rest = text.data() + plain;
    if (plain < text.size()) units += static_cast<char16_t>(utf8::unchecked::next(rest));
    text.remove_prefix(rest - text.data());
  }
  return units;
}

std::string Encode(std::u16string_view units, bool modified) {
  std::string text;
  const auto is_half = [&](size_t at, char16_t half) {
    return at < units.size() && (units[at] & 0xFC00) == half;
  };
  for (size_t at = 0; at < units.size(); ++at) {
    if (modified && units[at] == 0) {
      text += "\xC0\x80";
    } else if (!modified && is_half(at, 0xD800) && is_half(at + 1, 0xDC00)) {
      text += utf8::utf16to8(units.substr(at++, 2));
    } else {
      utf8::unchecked::append(units[at], std::back_inserter(text));
    }
  }
  return text;
}

std::string Encode(Thread& t, Handle string, bool modified) {
  if (!string) Raise(kNullPointer);
  const Local value(t, string_value.Get(t, *string));
  const bool wide = string_coder.Get(t, *string) == kUtf16;
  std::string text;
  // Most are short and plain, and are their own encoding.
  if (constexpr int32_t kShort = 256; !wide && LengthOf(*value) <= kShort) {
    text.resize(LengthOf(*value));
    CopyBytes(t, BytesAt::Outside(text.data()), BytesAt::Element(value, 0), text.size());
    if (std::ranges::all_of(text, [](char c) { return c > 0; })) return text;
  }
  std::vector<uint8_t> read = ReadBytes(t, value, 0, LengthOf(*value));
  t.Aside(read.size(), [&] {
    const std::vector<uint8_t> bytes = std::move(read);
    const auto* units = reinterpret_cast<const char16_t*>(bytes.data());
    text = wide ? Encode({units, bytes.size() / 2}, modified)
                : Encode(std::u16string(bytes.begin(), bytes.end()), modified);
  });
  return text;
}

}  // namespace

Ref NewString(Thread& t, std::string_view text) {
  bool latin1 = false;
  std::vector<uint8_t> bytes;
  t.Aside(text.size(), [&] {
    const std::u16string units = Decode(text);
    latin1 = std::ranges::all_of(units, [](char16_t unit) { return unit <= 0xFF; });
    const auto* raw = reinterpret_cast<const uint8_t*>(units.data());
    latin1 ? bytes.assign(units.begin(), units.end()) : bytes.assign(raw, raw + 2 * units.size());
  });
  const Local value(t, NewBytes(t, bytes));
  t.Aside(bytes.size(), [&] { bytes = std::vector<uint8_t>(); });
  const Local string(t, NewObject(t, t.vm().basic_classes.string_class()));
  string_value.Set(t, string, *value);
  string_coder.Set(t, string, latin1 ? 0 : kUtf16);
  return *string;
}

Ref NewStrings(Thread& t, const std::vector<std::string>& texts) {
  return NewArrayOf(t, t.vm().basic_classes.string_class(), texts.size(),
                    [&](size_t i) { return NewString(t, texts[i]); });
}

std::string ToUtf8(Thread& t, Handle string) { return Encode(t, string, false); }
std::string ToModifiedUtf8(Thread& t, Handle string) { return Encode(t, string, true); }

}  // namespace kelpie::vm

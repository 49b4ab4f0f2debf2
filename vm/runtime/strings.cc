#include "vm/runtime/strings.h"

#include <algorithm>
#include <mutex>

#include "vm/runtime/calls.h"
#include "vm/runtime/copying.h"
#include "vm/runtime/vm.h"

namespace kelpie::vm {
namespace {

constinit KnownField<Ref> string_value("value");
constinit KnownField<int8_t> string_coder("coder");
constexpr int8_t kUtf16 = 1;

constexpr size_t kFirstPurge = 16 * gc::kKiB;

std::u16string Decode(std::string_view text) {
  std::u16string units;
  for (size_t i = 0; i < text.size();) {
    const auto lead = static_cast<uint8_t>(text[i++]);
    const int length = std::countl_one(lead);
    char32_t point = lead & (0x7F >> length);
    int missing = length == 0 ? 0 : length - 1;
    for (; missing > 0 && i < text.size() && (text[i] & 0xC0) == 0x80; --missing)
      point = point << 6 | (text[i++] & 0x3F);
    if (missing != 0 || length == 1 || length > 4 || point > 0x10FFFF) point = 0xFFFD;
    if (point > 0xFFFF) units += static_cast<char16_t>(0xD800 + ((point - 0x10000) >> 10));
    units += static_cast<char16_t>(point > 0xFFFF ? 0xDC00 + (point & 0x3FF) : point);
  }
  return units;
}

std::string Encode(std::u16string_view units, bool modified) {
  std::string text;
  for (size_t i = 0; i < units.size(); ++i) {
    char32_t point = units[i];
    if (!modified && (point & 0xFC00) == 0xD800 && i + 1 < units.size() &&
        (units[i + 1] & 0xFC00) == 0xDC00) {
      point = 0x10000 + ((point & 0x3FF) << 10) + (units[++i] & 0x3FF);
    }
    const int more = point > 0xFFFF                             ? 3
                     : point > 0x7FF                            ? 2
                     : point > 0x7F || (modified && point == 0) ? 1
                                                                : 0;
    text += static_cast<char>(more == 0 ? point : (0xFF80 >> more) | point >> (6 * more));
    for (int part = more; part-- > 0;)
      text += static_cast<char>(0x80 | (point >> (6 * part) & 0x3F));
  }
  return text;
}

std::u16string UnitsOf(Thread& t, Handle string) {
  if (!string) Raise(kNullPointer);
  const Local value(t, string_value.Get(t, *string));
  if (string_coder.Get(t, *string) != kUtf16) {
    const std::vector<uint8_t> bytes = ReadBytes(t, value, 0, LengthOf(*value));
    return {bytes.begin(), bytes.end()};
  }
  std::u16string units(LengthOf(*value) / 2, 0);
  CopyBytes(t, BytesAt::Outside(units.data()), BytesAt::Element(value, 0), LengthOf(*value));
  return units;
}

}  // namespace

Ref NewString(Thread& t, std::string_view text) {
  const std::u16string units = Decode(text);
  const bool latin1 = std::ranges::all_of(units, [](char16_t unit) { return unit <= 0xFF; });
  const Local value(
      t, latin1 ? NewBytes(t, std::vector<uint8_t>(units.begin(), units.end()))
                : NewBytes(t, {reinterpret_cast<const uint8_t*>(units.data()), 2 * units.size()}));
  const Local string(t, NewObject(t, t.vm().classes.string_class()));
  string_value.Set(t, string, *value);
  string_coder.Set(t, string, latin1 ? 0 : kUtf16);
  return *string;
}

Ref NewStrings(Thread& t, const std::vector<std::string>& texts) {
  return NewArrayOf(t, t.vm().classes.string_class(), texts.size(),
                    [&](size_t i) { return NewString(t, texts[i]); });
}

std::string ToUtf8(Thread& t, Handle string) { return Encode(UnitsOf(t, string), false); }
std::string ToModifiedUtf8(Thread& t, Handle string) { return Encode(UnitsOf(t, string), true); }

const Cell* InternTable::FindLiteral(std::string_view text) {
  const std::scoped_lock guard(lock_);
  const auto found = entries_.find(text);
  return found != entries_.end() && found->second->literal ? &found->second->cell : nullptr;
}

const Cell& InternTable::Literal(Thread& t, std::string_view text) {
  if (const Cell* cell = FindLiteral(text)) return *cell;
  Insert(t, text, Local(t, NewString(t, text)), Handle());
  return *FindLiteral(text);
}

Ref InternTable::Intern(Thread& t, Handle string) {
  const std::string text = ToModifiedUtf8(t, string);
  {
    const std::scoped_lock guard(lock_);
    const auto found = entries_.find(text);
    if (const Ref known =
            found != entries_.end() ? StringIn(t, *found->second, gc::Access::Op::kLoad) : Ref())
      return known;
  }
  return Insert(
      t, text, string,
      Local(t, Construct(t, "java/lang/ref/WeakReference", "(Ljava/lang/Object;)V", string)));
}

Ref InternTable::StringIn(Thread& t, const Entry& entry, gc::Access::Op op) {
  const Ref held = Load(t, entry.cell);
  return entry.literal || !held ? held : LoadReferent(t, held, op);
}

Ref InternTable::Insert(Thread& t, std::string_view text, Handle candidate, Handle weak) {
  std::unique_lock guard(lock_);
  while (spare_.empty()) {
    guard.unlock();
    auto* fresh = NewLow<Entry>(Entry{NewCell(t, Kind::kRef)});
    guard.lock();
    spare_.push_back(fresh);
  }
  Entry*& entry = entries_[std::string(text)];
  if (entry == nullptr) {
    entry = spare_.back();
    spare_.pop_back();
  }
  const Ref known = StringIn(t, *entry, gc::Access::Op::kLoad);
  const Ref string = known ? known : *candidate;
  if (!known || (!weak && !entry->literal)) {
    Store(t, entry->cell, weak ? *weak : string);
    entry->literal = !weak;
  }
  if (entries_.size() > std::max(purge_at_, kFirstPurge)) Purge(t);
  return string;
}

void InternTable::Purge(Thread& t) {
  std::erase_if(entries_, [&](const auto& pair) {
    if (StringIn(t, *pair.second, gc::Access::Op::kPeek)) return false;
    Store(t, spare_.emplace_back(pair.second)->cell, Ref());
    return true;
  });
  purge_at_ = entries_.size() + entries_.size() / 2;
}

}  // namespace kelpie::vm

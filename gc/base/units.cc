#include "gc/base/units.h"

#include <fmt/core.h>

#include <cctype>
#include <charconv>

namespace kelpie::gc {

std::optional<size_t> ParseSize(std::string_view text) {
  size_t unit = 1;
  if (!text.empty()) {
    const auto suffix = static_cast<char>(std::tolower(static_cast<unsigned char>(text.back())));
    if (const size_t power = std::string_view("kmgt").find(suffix); power != std::string::npos) {
      unit = kKiB << (10 * power);
      text.remove_suffix(1);
    }
  }
  size_t count = 0;
  const char* end = text.end();
  const auto [stop, error] = std::from_chars(text.begin(), end, count);
  size_t bytes = 0;
  if (error != std::errc() || stop != end || __builtin_mul_overflow(count, unit, &bytes)) {
    return std::nullopt;
  }
  return bytes;
}

std::string FormatSize(size_t bytes) {
  if (bytes < kKiB) return fmt::format("{} B", bytes);
  if (bytes < kMiB) return fmt::format("{:.1f} KB", static_cast<double>(bytes) / kKiB);
  return fmt::format("{:.1f} MB", static_cast<double>(bytes) / kMiB);
}

}  // namespace kelpie::gc

// Addresses, sizes and times, and arithmetic on them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace kelpie::gc {

using Address = uintptr_t;

inline constexpr size_t kWordSize = 8;
inline constexpr size_t kCacheLine = 64;
inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;
inline constexpr size_t kGiB = 1024 * kMiB;
inline constexpr size_t kPageSize = 4 * kKiB;

// A duration, or a time on the host's clock.
using Nanos = int64_t;

inline constexpr Nanos kMicrosecond = 1000;
inline constexpr Nanos kMillisecond = 1000 * kMicrosecond;
inline constexpr Nanos kSecond = 1000 * kMillisecond;
inline constexpr Nanos kForever = std::numeric_limits<Nanos>::max();

// `alignment` is a power of two.
constexpr size_t AlignUp(size_t n, size_t alignment) {
  return (n + alignment - 1) & ~(alignment - 1);
}

template <typename T>
T* At(Address address) {
  return reinterpret_cast<T*>(address);
}

template <typename T>
Address AddressOf(T* pointer) {
  return reinterpret_cast<Address>(pointer);
}

// A base for classes that own something, or that others point to.
class NonCopyable {
 public:
  NonCopyable() = default;
  NonCopyable(const NonCopyable&) = delete;
  NonCopyable& operator=(const NonCopyable&) = delete;
};

// The addresses from `begin` up to, and not including, `end`.
struct Range {
  Address begin = 0;
  Address end = 0;

  size_t size() const { return end - begin; }
  bool empty() const { return begin == end; }
  bool Contains(Address address) const { return address - begin < size(); }
};

// Reads a size as `java` does: "4096", "256k", "64M", "2g".
std::optional<size_t> ParseSize(std::string_view text);

// Writes a size for people: "512 B", "64.0 KB", "1.5 MB".
std::string FormatSize(size_t bytes);

}  // namespace kelpie::gc

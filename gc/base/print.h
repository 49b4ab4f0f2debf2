// Printing that cannot end the program, as fmt::print() does by throwing if a pipe has been closed.
#pragma once

#include <fmt/format.h>

#include <cstdio>
#include <tuple>

namespace kelpie::gc {

template <typename... Args>
void Print(std::FILE* file, fmt::format_string<Args...> format, Args&&... args) {
  fmt::memory_buffer text;
  fmt::format_to(fmt::appender(text), format, std::forward<Args>(args)...);
  std::ignore = std::fwrite(text.data(), 1, text.size(), file);
}

}  // namespace kelpie::gc

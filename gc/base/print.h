// Printing that cannot end the program, as fmt::print() does by throwing if a pipe has been closed.
#pragma once

#include <fmt/core.h>

#include <cstdio>
#include <system_error>

namespace kelpie::gc {

template <typename... Args>
void Print(std::FILE* file, fmt::format_string<Args...> format, Args&&... args) {
  try {
    fmt::print(file, format, std::forward<Args>(args)...);
  } catch (const std::system_error&) {
    return;  // There is nowhere left to say so.
  }
}

}  // namespace kelpie::gc

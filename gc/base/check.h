// Ways to give up: on a broken invariant, or on a request that cannot be met.
#pragma once

#include <source_location>
#include <stdexcept>
#include <string_view>

namespace kelpie::gc {

// The user asked for something impossible. The message names the cause and the fix.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Prints `message` and aborts the process.
[[noreturn]] void Fatal(std::string_view message,
                        std::source_location where = std::source_location::current());

// Checks an invariant, in optimised builds too.
inline void Check(bool holds, const char* invariant,
                  std::source_location where = std::source_location::current()) {
  if (!holds) [[unlikely]] {
    Fatal(invariant, where);
  }
}

}  // namespace kelpie::gc

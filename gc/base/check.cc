#include "gc/base/check.h"

#include <fmt/core.h>

#include <cstdlib>

namespace kelpie::gc {

void Fatal(std::string_view message, std::source_location where) {
  fmt::print(stderr, "kelpie: {}\n  detected at {}:{}\n", message, where.file_name(), where.line());
  std::abort();
}

}  // namespace kelpie::gc

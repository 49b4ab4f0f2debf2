#include "gc/base/check.h"

#include <cstdlib>

#include "gc/base/print.h"

namespace kelpie::gc {

void Fatal(std::string_view message, std::source_location where) {
  Print(stderr, "kelpie: {}\n  detected at {}:{}\n", message, where.file_name(), where.line());
  std::abort();
}

}  // namespace kelpie::gc

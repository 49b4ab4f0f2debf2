// Prints the C++ part of a crashed thread's stack, with names, and with lines where the code has
// them.

#include <backtrace.h>
#include <dlfcn.h>

#include <boost/core/demangle.hpp>
#include <string>
#include <vector>

#include "gc/base/print.h"
#include "vm/launcher/crash.h"

namespace kelpie::vm {
namespace {

constexpr size_t kMaxNativeFrames = 48;
// The names of templates can run to pages.
constexpr size_t kLongestName = 160;

void IgnoreError(void* /*data*/, const char* /*message*/, int /*number*/) {}

struct Walk {
  gc::Address first;
  std::vector<gc::Address> frames = {};
};

// More than one if calls have been inlined, the innermost first.
struct Place {
  std::string function;
  std::string line;
};

std::vector<Place> PlacesOf(backtrace_state* state, gc::Address pc) {
  std::vector<Place> places;
  const auto add = [](void* data, uintptr_t, const char* file, int line, const char* function) {
    if (file == nullptr || function == nullptr) return 0;
    static_cast<std::vector<Place>*>(data)->push_back({function, fmt::format("{}:{}", file, line)});
    return 0;
  };
  backtrace_pcinfo(state, pc, add, IgnoreError, &places);
  if (Dl_info module; places.empty() && dladdr(gc::At<void>(pc), &module) != 0)
    places.push_back(
        {"?", fmt::format("{}+{:#x}", module.dli_fname, pc - gc::AddressOf(module.dli_fbase))});
  // The symbol table has the class and namespace of a function, where the lines may not.
  const auto name = [](void* data, uintptr_t, const char* symbol, uintptr_t, uintptr_t) {
    if (symbol != nullptr) static_cast<Place*>(data)->function = symbol;
  };
  if (!places.empty()) backtrace_syminfo(state, pc, name, IgnoreError, &places.back());
  return places;
}

}  // namespace

void PrintNativeStack(gc::Address pc) {
  backtrace_state* state = backtrace_create_state(nullptr, /*threaded=*/0, IgnoreError, nullptr);
  Walk walk = {pc};
  const auto add = [](void* data, uintptr_t frame) {
    auto& [first, frames] = *static_cast<Walk*>(data);
    if (frame == first || !frames.empty()) frames.push_back(frame);
    return frames.size() < kMaxNativeFrames ? 0 : 1;
  };
  gc::Print(stderr, "  native stack:\n");
  backtrace_simple(state, /*skip=*/0, add, IgnoreError, &walk);
  for (const gc::Address frame : walk.frames) {
    for (const Place& place : PlacesOf(state, frame)) {
      // Such as the layers of a std::function.
      if (place.line.starts_with("/usr/include/c++/")) continue;
      std::string name = boost::core::demangle(place.function.c_str());
      if (name.size() > kLongestName) name.replace(kLongestName, std::string::npos, "...");
      gc::Print(stderr, "    {} at {}\n", name, place.line);
    }
  }
}

}  // namespace kelpie::vm

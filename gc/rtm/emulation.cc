#include "gc/rtm/emulation.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <filesystem>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

constexpr size_t kMaxWays = 64;
constexpr size_t kMaxCache = 1 * kGiB;

// By Fault.
constexpr std::array kFaultNames = {
    "none",         "always-aborts",    "keeps-writes",   "keeps-registers", "loses-writes",
    "leaks-writes", "misses-conflicts", "ignores-xabort", "gives-no-status", "illegal-instruction",
    "hangs",        "often-aborts",     "one-processor"};

Fault FaultNamed(std::string_view name) {
  const auto* found = std::ranges::find(kFaultNames, name);
  if (found == kFaultNames.end())
    throw UsageError(fmt::format("a fault is one of {}", fmt::join(kFaultNames, ", ")));
  return static_cast<Fault>(found - kFaultNames.begin());
}

}  // namespace

void EmulatorOptions::Set(std::string_view setting) {
  if (setting == "replacement=lru" || setting == "replacement=plru" ||
      setting == "replacement=qlru") {
    true_lru = setting.ends_with("=lru");
    quad_age = setting.ends_with("=qlru");
    return;
  }
  if (setting == "pages=scattered" || setting == "pages=ordered") {
    scattered_pages = setting.ends_with("=scattered");
    return;
  }
  const std::string_view name = setting.substr(0, setting.find('='));
  const std::string_view text = setting.substr(std::min(name.size() + 1, setting.size()));
  const std::optional<size_t> value = ParseSize(text);
  CacheGeometry& cache = name.starts_with("write") ? write_cache : read_cache;
  if (value && (name == "write-cache" || name == "read-cache")) {
    cache.bytes = *value;
  } else if (value && (name == "write-ways" || name == "read-ways")) {
    cache.ways = static_cast<unsigned>(std::min(*value, kMaxWays + 1));
  } else if (value && name == "abort-every") {
    abort_every = *value;
  } else if (name == "fault") {
    fault = FaultNamed(text);
  } else {
    throw UsageError(
        fmt::format("cannot use '{}'; set write-cache, write-ways, read-cache, read-ways or "
                    "abort-every to a number, replacement to lru, plru or qlru, pages to "
                    "ordered or scattered, or fault to its name",
                    setting));
  }
}

void EmulatorOptions::Validate() const {
  for (const CacheGeometry& cache : {write_cache, read_cache}) {
    if (!std::has_single_bit(cache.ways) || cache.ways > kMaxWays || cache.bytes == 0 ||
        cache.bytes > kMaxCache || cache.bytes % (cache.ways * kCacheLine) != 0) {
      throw UsageError(
          "a cache needs 1, 2, 4 ... or 64 ways, and a size of up to 1g that is a multiple of 64 "
          "times its ways");
    }
  }
}

std::string EmulatorOptions::DescribeCaches() const {
  return fmt::format(
      "write-cache={}k,write-ways={},read-cache={}k,read-ways={},replacement={},pages={}",
      write_cache.bytes / kKiB, write_cache.ways, read_cache.bytes / kKiB, read_cache.ways,
      quad_age   ? "qlru"
      : true_lru ? "lru"
                 : "plru",
      scatters_pages() ? "scattered" : "ordered");
}

Processor& LoadEmulator(const EmulatorOptions& options) {
  options.Validate();
  std::error_code ignored;
  const auto path = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() /
                    "libkelpie_emulator.so";
  void* library = dlopen(path.c_str(), RTLD_NOW);
  void* create = library != nullptr ? dlsym(library, "KelpieNewEmulator") : nullptr;
  if (create == nullptr) {
    throw UsageError(fmt::format(
        "cannot load the RTM emulator: {}; install libunicorn2, and keep the library beside kelpie",
        dlerror()));
  }
  return *reinterpret_cast<decltype(&KelpieNewEmulator)>(create)(&options);
}

}  // namespace kelpie::gc

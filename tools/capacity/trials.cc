// Runs the transactions for capacity.py, which has checked the arguments. It prints a line that
// says where the figures come from, and then a row of CSV for each.
//
// Usage: trials HTM ACCESS BITS MAX_SIZE TRIALS [EMULATOR_SETTING...]
// Each of the first five may be empty, for its default.

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <iostream>
#include <vector>

#include "gc/base/check.h"
#include "gc/base/seeded_host.h"
#include "gc/rtm/emulation.h"
#include "gc/rtm/self_test.h"
#include "tools/capacity/experiment.h"

namespace kelpie::capacity {
namespace {

// Doubling, but in steps of an eighth of `cache` around it, where the curves fall.
std::vector<size_t> Sizes(size_t cache, size_t most) {
  std::vector<size_t> sizes;
  for (size_t bytes = gc::kKiB; bytes < most;) {
    sizes.push_back(bytes);
    const size_t step = bytes >= cache / 4 && bytes < cache + cache / 4 ? cache / 8 : bytes;
    bytes = gc::AlignUp(bytes + step, gc::kCacheLine);
  }
  sizes.push_back(most / gc::kWordSize * gc::kWordSize);
  return sizes;
}

void PinToThisProcessor() {
  cpu_set_t here;
  CPU_ZERO(&here);
  CPU_SET(sched_getcpu(), &here);
  if (sched_setaffinity(0, sizeof here, &here) != 0)
    std::cerr << "capacity: warning: cannot pin the thread\n";
}

size_t CacheSize(int which, size_t if_unknown) {
  const int64_t bytes = sysconf(which);
  return bytes > 0 ? bytes : if_unknown;
}

// Null if it is to be emulated.
gc::Processor* Hardware(const std::string& htm) {
  std::string_view why_not;
  gc::Processor* processor = htm != "emulated" ? gc::DetectHardware(why_not) : nullptr;
  if (processor == nullptr && htm == "rtm")
    throw gc::UsageError(fmt::format("--htm=rtm: {}; use --htm=emulated", why_not));
  if (processor == nullptr) return nullptr;
  if (const auto fault = gc::SelfTest::Run([&]() -> auto& { return *processor; }))
    throw gc::UsageError(fmt::format("RTM failed its self-test: {}; use --htm=emulated", *fault));
  return processor;
}

void Measure(const std::vector<std::string>& words) {
  // An abort for no reason is a rate for each instruction, which would swamp what is measured.
  gc::EmulatorOptions emulator = {.abort_every = 0, .interleave = false};
  for (size_t i = 5; i < words.size(); ++i) emulator.Set(words[i]);
  size_t first_level = emulator.write_cache.bytes;
  size_t last_level = emulator.read_cache.bytes;
  gc::Processor* processor = Hardware(words.at(0));
  const size_t trials = gc::ParseSize(words.at(4)).value_or(processor != nullptr ? 50 : 3);
  if (processor == nullptr) {
    new gc::ScopedHost(*new gc::SeededHost(1));
    processor = &gc::LoadEmulator(emulator);
    fmt::print("Emulated: these are the cache model's results, not a processor's. {}\n",
               emulator.DescribeCaches());
  } else {
    first_level = CacheSize(_SC_LEVEL1_DCACHE_SIZE, first_level);
    last_level = CacheSize(_SC_LEVEL3_CACHE_SIZE, last_level);
    fmt::print("Measured on this processor's RTM.\n");
  }
  PinToThisProcessor();

  for (const bool write : {false, true}) {
    if (words[1] == (write ? "read" : "write")) continue;
    const std::string_view access = write ? "write" : "read";
    const size_t cache = write ? first_level : last_level;
    const std::vector<size_t> sizes =
        Sizes(cache, gc::ParseSize(words[3]).value_or(cache + cache / 4));
    Experiment experiment(*processor, last_level, sizes.back());
    for (const unsigned bits : {32, 64}) {
      if (gc::ParseSize(words[2]).value_or(bits) != bits) continue;
      for (const size_t bytes : sizes) {
        fmt::print(stderr, "{}-bit {}s of {}\n", bits, access, gc::FormatSize(bytes));
        for (size_t state = 0; state < kStateNames.size(); ++state) {
          const auto [rate, attempts] =
              experiment.Run({write, bits, static_cast<State>(state), bytes}, trials);
          fmt::print("{},{},{},{},{},{:.4f},{}\n", processor->name(), access, bits,
                     kStateNames[state], bytes, rate,
                     attempts != 0 ? std::to_string(attempts) : "");
        }
      }
    }
  }
}

}  // namespace
}  // namespace kelpie::capacity

int main(int argc, char** argv) {
  try {
    kelpie::capacity::Measure({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "capacity: " << error.what() << '\n';
    return 2;
  }
}

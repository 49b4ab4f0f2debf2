// The capacity command.

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <vector>

#include "gc/base/check.h"
#include "gc/base/print.h"
#include "gc/base/seeded_host.h"
#include "gc/rtm/emulation.h"
#include "gc/rtm/self_test.h"
#include "tools/capacity/results.h"

namespace kelpie::capacity {
namespace {

constexpr const char* kHelp = R"(Usage: capacity [options]
Measures how much one RTM transaction can read or write.

  --htm=rtm|emulated     default: rtm if there is any, else emulated
  --access=read|write    default: both
  --bits=32|64           of each access; default: both
  --max-size=SIZE        default: 1.25 times the cache that bounds that kind of access
  --trials=N             for each size and state (default: 50, or 3 emulated)
  --emulator=NAME=VALUE  as for kelpie, one setting each time
  --csv=FILE
  --plot=FILE.svg
)";

struct Options {
  void Set(const std::string& argument);

  std::string htm;
  std::string access;
  size_t bits = 0;
  size_t max_size = 0;
  size_t trials = 0;
  // An abort for no reason is a rate for each instruction, which would swamp what is being
  // measured.
  gc::htm::EmulatorOptions emulator = {.abort_every = 0, .interleave = false};
  std::ofstream csv;
  std::ofstream plot;
};

void Open(std::ofstream& file, const std::string& path) {
  // `bazel run` changes the folder, and says what it was.
  const char* folder = std::getenv("BUILD_WORKING_DIRECTORY");
  file.open(std::filesystem::path(folder != nullptr ? folder : ".") / path);
  if (!file) throw gc::UsageError(fmt::format("cannot write {}: {}", path, std::strerror(errno)));
}

void Options::Set(const std::string& argument) {
  const std::string name = argument.substr(0, argument.find('='));
  const std::string value = argument.substr(std::min(name.size() + 1, argument.size()));
  const auto require = [&](bool holds, const char* fix) {
    if (!holds) throw gc::UsageError(fmt::format("{}: {}", argument, fix));
  };
  const size_t number = gc::ParseSize(value).value_or(0);
  if (name == "--htm") {
    require((htm = value) == "rtm" || htm == "emulated", "choose rtm or emulated");
  } else if (name == "--access") {
    require((access = value) == "read" || access == "write", "choose read or write");
  } else if (name == "--bits") {
    require((bits = number) == 32 || bits == 64, "choose 32 or 64");
  } else if (name == "--max-size") {
    require((max_size = number) >= gc::kKiB && max_size <= gc::kGiB, "give a size from 1k to 1g");
  } else if (name == "--trials") {
    require((trials = number) >= 1 && trials <= gc::kMiB, "give a number from 1 to 1m");
  } else if (name == "--emulator") {
    emulator.Set(value);
  } else {
    require(name == "--csv" || name == "--plot", "unknown option; see --help");
    Open(name == "--csv" ? csv : plot, value);
  }
}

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

int Measure(Options& options) {
  std::string_view why_not;
  gc::htm::Processor* processor =
      options.htm != "emulated" ? gc::htm::DetectHardware(why_not) : nullptr;
  if (processor == nullptr && options.htm == "rtm")
    throw gc::UsageError(fmt::format("--htm=rtm: {}; use --htm=emulated", why_not));
  if (processor != nullptr) {
    if (const auto fault = gc::htm::SelfTest::Run([&]() -> auto& { return *processor; }))
      throw gc::UsageError(fmt::format("RTM failed its self-test: {}; use --htm=emulated", *fault));
  }
  size_t first_level = options.emulator.write_cache.bytes;
  size_t last_level = options.emulator.read_cache.bytes;
  std::string source = "Measured on this processor's RTM.";
  const bool emulated = processor == nullptr;
  if (emulated) {
    new gc::ScopedHost(*new gc::SeededHost(1));
    processor = &gc::htm::LoadEmulator(options.emulator);
    source = "Emulated: these are the cache model's results, not a processor's. " +
             options.emulator.DescribeCaches();
  } else {
    first_level = CacheSize(_SC_LEVEL1_DCACHE_SIZE, first_level);
    last_level = CacheSize(_SC_LEVEL3_CACHE_SIZE, last_level);
  }
  PinToThisProcessor();

  const size_t trials = options.trials != 0 ? options.trials : emulated ? 3 : 50;
  std::vector<Result> results;
  for (const bool write : {false, true}) {
    if (options.access == (write ? "read" : "write")) continue;
    const size_t cache = write ? first_level : last_level;
    const std::vector<size_t> sizes =
        Sizes(cache, options.max_size != 0 ? options.max_size : cache + cache / 4);
    Experiment experiment(*processor, last_level, sizes.back());
    for (const unsigned bits : {32, 64}) {
      if (options.bits != 0 && options.bits != bits) continue;
      for (const size_t bytes : sizes) {
        gc::Print(stderr, "{}-bit {} of {}\n", bits, write ? "writes" : "reads",
                  gc::FormatSize(bytes));
        for (size_t state = 0; state < kStateNames.size(); ++state)
          results.push_back(
              experiment.Run({write, bits, static_cast<State>(state), bytes}, trials));
      }
    }
  }

  WriteTable(std::cout, source, results);
  if (options.csv.is_open()) WriteCsv(options.csv, processor->name(), results);
  if (options.plot.is_open()) WritePlots(options.plot, source, results);
  for (std::ofstream* file : {&options.csv, &options.plot}) {
    if (file->is_open() && !file->flush())
      throw gc::UsageError(fmt::format("cannot write the results: {}", std::strerror(errno)));
  }
  return 0;
}

}  // namespace
}  // namespace kelpie::capacity

int main(int argc, char** argv) {
  try {
    kelpie::capacity::Options options;
    for (const std::string& argument : std::vector<std::string>(argv + 1, argv + argc)) {
      if (argument == "--help" || argument == "-h")
        return std::fputs(kelpie::capacity::kHelp, stdout) < 0 ? 1 : 0;
      options.Set(argument);
    }
    return kelpie::capacity::Measure(options);
  } catch (const std::exception& error) {
    std::cerr << "capacity: " << error.what() << '\n';
    return 2;
  }
}

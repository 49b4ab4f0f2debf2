// HotSpot's -XX flags: those that have a meaning here, and what programs are told of them.

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <charconv>

#include "gc/base/container.h"
#include "vm/launcher/hotspot_options.h"

namespace kelpie::vm {
namespace {

struct Flag {
  std::string_view initial;  // Which also shows whether it is a switch.
  // Null if the flag only describes Kelpie, so that another value is ignored.
  void (*apply)(CommandLine&, Value) = nullptr;
};

constexpr std::array<std::string_view, 10> kCollectors = {
    "UseSerialGC", "UseParallelGC", "UseParallelOldGC", "UseConcMarkSweepGC", "UseParNewGC",
    "UseG1GC",     "UseZGC",        "UseShenandoahGC",  "UseEpsilonGC",       "UseThirdPartyHeap"};

double Percentage(Value text) {
  double number = -1;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), number).ptr;
  if (end != text.data() + text.size() || !(number >= 0 && number <= 100))
    Refuse("give a number from 0 to 100");
  return number;
}

size_t AnySize(Value text) { return Size(text, 0, SIZE_MAX); }

// These are only checked as they are read, and are used later.
void Later(CommandLine& /*command*/, Value /*value*/) {}
void LaterSize(CommandLine& /*command*/, Value value) { AnySize(value); }
void LaterCount(CommandLine& /*command*/, Value value) { Number(value, 0, kMaxThreads); }
void LaterShare(CommandLine& /*command*/, Value value) { Percentage(value); }

void SetHugePages(CommandLine& c, Value v) { c.huge_pages = v == "true"; }
void SetVerify(CommandLine& c, Value v) { c.vm.heap.verify |= v == "true"; }

const std::map<std::string, Flag, std::less<>>& KnownFlags() {
  static const std::map<std::string, Flag, std::less<>> kFlags = {
      {"MaxHeapSize", {"0", SetMaxHeap}},
      {"InitialHeapSize", {"0", SetInitialHeap}},
      {"MaxRAM", {"0", LaterSize}},
      {"MaxRAMPercentage", {"25", LaterShare}},
      {"MinRAMPercentage", {"50", LaterShare}},
      {"InitialRAMPercentage", {"1.5625", LaterShare}},
      {"NewSize", {"0", LaterSize}},
      {"MaxNewSize", {"0", LaterSize}},
      {"MaxDirectMemorySize",
       {"0",
        [](CommandLine& c, Value v) {
          c.vm.properties["sun.nio.MaxDirectMemorySize"] = std::to_string(Size(v, 0, INT64_MAX));
        }}},
      {"ThreadStackSize",
       {"0",
        [](CommandLine& c, Value v) {
          if (v != "0") c.vm.stack_bytes = gc::kKiB * Size(v, kSmallestStack / gc::kKiB, gc::kMiB);
        }}},
      {"AlwaysPreTouch",
       {"false", [](CommandLine& c, Value v) { c.vm.heap.pretouch = v == "true"; }}},
      {"UseTransparentHugePages", {"false", SetHugePages}},
      {"UseLargePages", {"false", SetHugePages}},
      {"ParallelGCThreads", {"0", LaterCount}},
      {"ConcGCThreads", {"0", LaterCount}},
      {"ActiveProcessorCount",
       {"-1", [](CommandLine&,
                 Value v) { gc::AssumeProcessors(v == "-1" ? 0 : Number(v, 1, kMaxThreads)); }}},
      {"VerifyBeforeGC", {"false", SetVerify}},
      {"VerifyAfterGC", {"false", SetVerify}},
      {"PrintGC",
       {"false", [](CommandLine& c, Value v) { AskForLog(c, v == "true" ? ":gc" : ":gc=off"); }}},
      {"PrintGCDetails",
       {"false",
        [](CommandLine& c, Value v) { AskForLog(c, v == "true" ? ":gc*" : ":gc+phases=off"); }}},
      {"DoEscapeAnalysis",
       {"true", [](CommandLine& c, Value v) { c.vm.escape_analysis = v == "true"; }}},
      {"BackgroundCompilation",
       {"true", [](CommandLine& c, Value v) { c.vm.batch = v == "false"; }}},
      {"CompileThreshold", {"0", SetHotCalls}},
      {"DisableExplicitGC", {"false", Later}},
      {"PrintClassHistogram", {"false", Later}},
      {"HeapDumpOnOutOfMemoryError", {"false", Later}},
      {"HeapDumpPath", {"", Later}},
      {"ExitOnOutOfMemoryError", {"false", Later}},
      {"UnlockDiagnosticVMOptions", {"false", Later}},
      {"UnlockExperimentalVMOptions", {"false", Later}},
      {"IgnoreUnrecognizedVMOptions", {"false", Later}},
      // As on HotSpot, a heap that is too large for them does without.
      {"UseCompressedOops",
       {"true", [](CommandLine& c,
                   Value v) { c.vm.heap.reference_size = v == "true" ? 0 : gc::kWordSize; }}},
      {"UseCompressedClassPointers", {"true"}},
      {"ObjectAlignmentInBytes", {"8"}},
      {"CompactStrings", {"true"}},
      {"OmitStackTraceInFastThrow", {"false"}},
      {"ShowCodeDetailsInExceptionMessages", {"true"}},
      {"TieredCompilation", {"true"}},
      {"UseBiasedLocking", {"false"}},
      {"UseContainerSupport", {"true"}},
      {"UsePerfData", {"false"}},
  };
  return kFlags;
}

// The defaults are those of `java`.
void SizeHeap(VmOptions& options) {
  constexpr size_t kModestHeap = 126 * gc::kMiB;
  gc::HeapOptions& heap = options.heap;
  const size_t given = AnySize(options.flags["MaxRAM"]);
  const auto share = [&, memory = given != 0 ? given : gc::UsableMemory()](const char* flag) {
    return std::min(
        static_cast<size_t>(static_cast<double>(memory) * Percentage(options.flags[flag]) / 100),
        kLargestHeap);
  };
  if (heap.max_bytes != 0 && heap.initial_bytes > heap.max_bytes)
    Refuse("-Xms is larger than -Xmx; lower one or raise the other");
  const bool touch_all = heap.pretouch && heap.max_bytes != 0;
  if (heap.max_bytes == 0) {
    // Where memory is small, MinRAMPercentage alone counts, which leaves room for the VM itself.
    const size_t small = share("MinRAMPercentage");
    const size_t wanted =
        small < kModestHeap ? small : std::max(share("MaxRAMPercentage"), kModestHeap);
    // The collector's tables, compiled code and stacks count against this limit too.
    rlimit data{};
    getrlimit(RLIMIT_DATA, &data);
    heap.max_bytes =
        std::max({std::min<size_t>(wanted, data.rlim_cur / 3), heap.initial_bytes, kSmallestHeap});
  }
  if (heap.initial_bytes == 0)
    heap.initial_bytes = touch_all ? heap.max_bytes : share("InitialRAMPercentage");
  heap.initial_bytes = std::clamp(heap.initial_bytes, kSmallestHeap, heap.max_bytes);
}

}  // namespace

void SetMaxHeap(CommandLine& command, Value size) {
  command.vm.heap.max_bytes = Size(size, kSmallestHeap, kLargestHeap);
}

void SetInitialHeap(CommandLine& command, Value size) {
  command.vm.heap.initial_bytes = Size(size, 0, kLargestHeap);
}

void SetHotCalls(CommandLine& command, Value count) {
  command.vm.hot_calls = static_cast<int32_t>(Number(count, 0, 100'000'000));
}

void SetFlag(CommandLine& command, Value text) {
  const bool is_switch = text.starts_with('+') || text.starts_with('-');
  const size_t equals = text.find('=');
  if (!is_switch && equals == std::string::npos)
    Refuse("give -XX:+Name, -XX:-Name or -XX:Name=value");
  const std::string name = is_switch ? text.substr(1) : text.substr(0, equals);
  const std::string value = !is_switch       ? text.substr(equals + 1)
                            : text[0] == '+' ? "true"
                                             : "false";
  if (std::ranges::count(kCollectors, name) != 0) {
    if (value == "false") return;
    Refuse("that collector is HotSpot's; to choose a collector, use --plan (see --list-plans)");
  }
  const auto found = KnownFlags().find(name);
  if (found == KnownFlags().end()) return command.Ignore();
  const Flag& flag = found->second;
  if (is_switch != (flag.initial == "true" || flag.initial == "false"))
    is_switch ? Refuse("give -XX:{}=value", name) : Refuse("give -XX:+{0} or -XX:-{0}", name);
  if (flag.apply == nullptr && value != flag.initial) return command.Ignore();
  if (flag.apply != nullptr) flag.apply(command, value);
  command.vm.flags[name] = value;
  command.vm.given_flags.insert(name);
}

void SettleFlags(CommandLine& command, const gc::PlanInfo& plan) {
  VmOptions& options = command.vm;
  gc::HeapOptions& heap = options.heap;
  auto& flags = options.flags;
  for (const auto& [name, flag] : KnownFlags()) flags.emplace(name, flag.initial);
  for (const std::string_view name : kCollectors) flags.emplace(name, "false");
  SizeHeap(options);
  // Huge pages mainly save faults. They cost latency, as the kernel then works on 2 MB at a time.
  heap.huge_pages = command.huge_pages.value_or(!heap.pretouch);

  const std::string threads = plan.concurrent ? "ConcGCThreads" : "ParallelGCThreads";
  for (const std::string name : {"ConcGCThreads", "ParallelGCThreads"}) {
    if (flags[name] != "0" && (name != threads || !plan.parallel))
      command.DoesNotApply("-XX:" + name, plan);
  }
  if (heap.gc_threads == 0) heap.gc_threads = Number(flags[threads], 0, kMaxThreads);

  if (const size_t size = std::max(AnySize(flags["NewSize"]), AnySize(flags["MaxNewSize"]))) {
    const auto option = std::ranges::find(plan.options, "nursery-size", &gc::TuningOption::name);
    if (option == plan.options.end()) {
      command.DoesNotApply("-Xmn", plan);
    } else {
      heap.tuning.emplace(option->name, std::clamp(size, option->min, option->max));
    }
  }

  // These have other spellings, and a program that asks for a size expects plain digits.
  const auto tell = [&](const char* name, auto value) { flags[name] = fmt::to_string(value); };
  for (const char* name : {"MaxRAM", "NewSize", "MaxNewSize", "MaxDirectMemorySize"})
    tell(name, AnySize(flags[name]));
  tell("MaxHeapSize", heap.max_bytes);
  tell("InitialHeapSize", heap.initial_bytes);
  tell("ThreadStackSize", options.stack_bytes / gc::kKiB);
  tell("AlwaysPreTouch", heap.pretouch);
  tell("UseTransparentHugePages", heap.huge_pages);
  tell("DoEscapeAnalysis", options.escape_analysis);
  tell("BackgroundCompilation", !options.batch);
  tell("CompileThreshold", options.hot_calls);
}

}  // namespace kelpie::vm

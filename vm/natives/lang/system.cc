// System, Runtime, and the JDK's questions about the VM and the process.

#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <filesystem>

#include "vm/concurrency/monitor.h"
#include "vm/execution/signals.h"
#include "vm/natives/natives.h"
#include "vm/natives/os/clock.h"
#include "vm/objects/array_copy.h"
#include "vm/objects/binding.h"
#include "vm/objects/watches.h"
#include "vm/threads/ending.h"

namespace kelpie::vm {
namespace {

int64_t NanoTime() { return gc::host().Now(); }
int64_t CurrentTimeMillis() { return WallClock() / gc::kMillisecond; }

int64_t NanoTimeAdjustment(int64_t offset_seconds) {
  const gc::Nanos now = WallClock();
  const int64_t seconds = now / gc::kSecond - offset_seconds;
  return std::abs(seconds) > UINT32_MAX ? -1 : seconds * gc::kSecond + now % gc::kSecond;
}

void SetStream(Thread& t, const char* name, Handle stream) {
  Store(t, *t.vm().classes.LoadBoot(t, "java/lang/System").FindField(name), *stream);
}

// The JDK's own libraries need no loading: what Kelpie has of them is built in.
void LoadLibrary(Thread& t, Class& caller, Handle name) {
  if (t.vm().classes.image().FindClass(caller.name)) return;
  Raise(kUnsatisfiedLink,
        "cannot load {}: Kelpie does not support JNI libraries; use a pure Java alternative",
        ToUtf8(t, name));
}

Ref Environment(Thread& t) {
  std::vector<std::string_view> parts;
  for (char* const* entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (const size_t equals = text.find('='); equals != std::string::npos)
      parts.insert(parts.end(), {text.substr(0, equals), text.substr(equals + 1)});
  }
  return NewArrayOf(t, t.vm().classes.ArrayOf(Kind::kByte), parts.size(),
                    [&](size_t i) { return NewBytes(t, BytesOf(parts[i])); });
}

Ref SystemTimeZone(Thread& t) {
  const char* variable = std::getenv("TZ");
  std::string zone = variable != nullptr ? variable + (variable[0] == ':' ? 1 : 0) : "";
  if (zone.empty()) {
    std::error_code ignored;
    zone = std::filesystem::read_symlink("/etc/localtime", ignored);
  }
  constexpr std::string_view kFolder = "zoneinfo/";
  if (const size_t at = zone.find(kFolder); at != std::string::npos)
    zone.erase(0, at + kFolder.size());
  return zone.empty() ? Ref() : NewString(t, zone);
}

std::string SystemZoneOffset() {
  const time_t now = WallClock() / gc::kSecond;
  tm local{};
  const int64_t minutes = localtime_r(&now, &local) != nullptr ? local.tm_gmtoff / 60 : 0;
  return minutes == 0 ? "GMT"
                      : fmt::format("GMT{}{:02}:{:02}", minutes < 0 ? '-' : '+',
                                    std::abs(minutes) / 60, std::abs(minutes) % 60);
}

void AddEnvironmentNatives(Natives& natives) {
  natives.Of("java/lang/Shutdown")
      .Ignore({"beforeHalt"})
      .Add("halt0", [](Thread& t, int32_t status) { t.vm().ending.Halt(t, status); });
  natives.Of("java/lang/ProcessEnvironment").Add("environ", kCalls<Environment>);
  natives.Of("java/util/TimeZone")
      .Add("getSystemTimeZoneID", kCallsWithoutThis<SystemTimeZone>)
      .Add("getSystemGMTOffsetID", [](Thread&) { return SystemZoneOffset(); });
  natives.Of("jdk/internal/misc/Signal")
      .Add("handle0", [](Thread&, int32_t signal,
                         int64_t handler) { return Signals::SetHandler(signal, handler); })
      .Add("raise0", [](Thread&, int32_t signal) { std::ignore = std::raise(signal); })
      .Add("findSignal0", [](Thread& t, Handle name) {
        const std::string wanted = ToUtf8(t, name);
        if (wanted == "CLD") return SIGCHLD;
        if (wanted == "IO") return SIGPOLL;
        for (int32_t signal = 1; signal < SIGRTMIN; ++signal) {
          if (sigabbrev_np(signal) != nullptr && wanted == sigabbrev_np(signal)) return signal;
        }
        return -1;
      });
}

void AddInternalNatives(Natives& natives) {
  natives.Of("jdk/internal/misc/VM")
      .Ignore({"initialize"})
      .AddLeaf<NanoTimeAdjustment>("getNanoTimeAdjustment")
      .Add("getRuntimeArguments",
           [](Thread& t) { return NewStrings(t, t.vm().options.vm_arguments); })
      .Add("getuid", [](Thread&) -> int64_t { return getuid(); })
      .Add("geteuid", [](Thread&) -> int64_t { return geteuid(); })
      .Add("getgid", [](Thread&) -> int64_t { return getgid(); })
      .Add("getegid", [](Thread&) -> int64_t { return getegid(); });

  // There is no archive of classes.
  natives.Of("jdk/internal/misc/CDS")
      .Ignore({"initializeFromArchive"})
      .AddConstants({{"isDumpingClassList0", false},
                     {"isDumpingArchive0", false},
                     {"isSharingEnabled0", false},
                     {"getRandomSeedForDumping", 0}});

  // No tool reads Kelpie's performance counters, so each is just eight bytes.
  natives.Of("jdk/internal/perf/Perf")
      .AddConstants({{"highResFrequency", gc::kSecond}})
      .Add("highResCounter", [](Thread&, Handle) { return NanoTime(); })
      .Add("createLong", [](Thread& t, Handle, Handle, int32_t, int32_t, int64_t) {
        return CallStatic<Ref>(t, "java/nio/ByteBuffer", "allocate", "(I)Ljava/nio/ByteBuffer;",
                               int32_t{sizeof(int64_t)});
      });
  natives.Of("java/util/concurrent/atomic/AtomicLong").AddConstants({{"VMSupportsCS8", true}});
  natives.Of("jdk/internal/loader/BootLoader").Ignore({"loadLibrary"});
  // With no vector registers to offer, the Vector API runs as plain Java.
  natives.Of("jdk/internal/vm/vector/VectorSupport")
      .AddConstants({{"registerNatives", 0}, {"getMaxLaneCount", -1}});
}

const NativeGroup kSystemNatives([](Natives& natives) {
  natives.Of("java/lang/System")
      .AddLeaf<NanoTime>("nanoTime")
      .AddLeaf<CurrentTimeMillis>("currentTimeMillis")
      .Add("setIn0", [](Thread& t, Handle stream) { SetStream(t, "in", stream); })
      .Add("setOut0", [](Thread& t, Handle stream) { SetStream(t, "out", stream); })
      .Add("setErr0", [](Thread& t, Handle stream) { SetStream(t, "err", stream); })
      .Add("mapLibraryName", [](Thread& t, Handle name) { return "lib" + ToUtf8(t, name) + ".so"; })
      .Add("identityHashCode",
           [](Thread& t, Handle object) {
             return object ? t.vm().monitors.IdentityHash(t, *object) : 0;
           })
      .Add("arraycopy", [](Thread& t, Handle from, int32_t from_index, Handle to, int32_t to_index,
                           int32_t count) { CopyArray(t, from, from_index, to, to_index, count); });

  natives.Of("java/lang/Runtime")
      .Add("load0", kCallsWithoutThis<LoadLibrary>)
      .Add("loadLibrary0", kCallsWithoutThis<LoadLibrary>)
      .Add("gc",
           [](Thread& t, Handle) {
             if (t.vm().options.IsOn("DisableExplicitGC")) return;
             t.vm().heap.Collect(t);
             t.vm().watches.Fire(t);
           })
      .Add("availableProcessors",
           [](Thread&, Handle) { return static_cast<int32_t>(gc::host().processors()); })
      .Add("maxMemory",
           [](Thread& t, Handle) { return static_cast<int64_t>(t.vm().heap.options().max_bytes); })
      .Add("totalMemory",
           [](Thread& t, Handle) { return static_cast<int64_t>(t.vm().heap.use().size); })
      .Add("freeMemory", [](Thread& t, Handle) {
        const gc::History::Use use = t.vm().heap.use();
        return static_cast<int64_t>(use.size - use.used);
      });
  AddEnvironmentNatives(natives);
  AddInternalNatives(natives);
});

}  // namespace
}  // namespace kelpie::vm

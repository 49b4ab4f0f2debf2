// The management beans of the heap and the collector. The heap is one pool, whatever the plan, so
// that its limit is -Xmx and a threshold means what it says.

#include "vm/natives/natives.h"
#include "vm/natives/os/clock.h"

namespace kelpie::vm {
namespace {

using gc::History;

constexpr const char* kUsage = "java/lang/management/MemoryUsage";

History& HistoryOf(Thread& t) { return t.vm().heap.history(); }
History::Use UseNow(Thread& t) { return t.vm().heap.use(); }

Ref HeapUsage(Thread& t, History::Use use) {
  const gc::HeapOptions& options = t.vm().heap.options();
  return Construct(t, kUsage, "(JJJJ)V", options.initial_bytes, use.used, use.size,
                   options.max_bytes);
}

// That of the classes' metadata.
Ref OtherUsage(Thread& t) {
  const size_t bytes = gc::LowMemoryInUse().size();
  return Construct(t, kUsage, "(JJJJ)V", int64_t{-1}, bytes, bytes, int64_t{-1});
}

// There is one of each bean, made when it is first asked for.
Ref Bean(Thread& t, std::atomic<Cell*>& known, const std::function<Ref()>& make) {
  if (known.load() == nullptr) {
    auto cell = std::make_unique<Cell>(NewCell(t, Local(t, make())));
    if (Cell* none = nullptr; known.compare_exchange_strong(none, cell.get()))
      std::ignore = cell.release();
  }
  return Load(t, *known.load());
}

Ref Pool(Thread& t) {
  static std::atomic<Cell*> pool;
  return Bean(t, pool, [&] {
    return Construct(t, "sun/management/MemoryPoolImpl", "(Ljava/lang/String;ZJJ)V",
                     Local(t, NewString(t, "heap")), true, int64_t{0}, int64_t{0});
  });
}

// The JDK's extensions are in a module that may have been left out.
Ref Collector(Thread& t) {
  static std::atomic<Cell*> collector;
  return Bean(t, collector, [&] {
    const char* extended = "com/sun/management/internal/GarbageCollectorExtImpl";
    return Construct(t,
                     t.vm().classes.TryLoadBoot(t, extended) != nullptr
                         ? extended
                         : "sun/management/GarbageCollectorImpl",
                     "(Ljava/lang/String;)V", Local(t, NewString(t, t.vm().heap.plan_info().name)));
  });
}

Ref Only(Thread& t, const char* type, const std::function<Ref(Thread&)>& make) {
  return NewArrayOf(t, t.vm().classes.LoadBoot(t, type), 1, [&](size_t) { return make(t); });
}
Ref Pools(Thread& t) { return Only(t, "java/lang/management/MemoryPoolMXBean", Pool); }
Ref Managers(Thread& t) { return Only(t, "java/lang/management/MemoryManagerMXBean", Collector); }

Ref NewGcInfo(Thread& t, Handle builder, const History::Entry& entry) {
  const Local before(t, Only(t, kUsage, [&](Thread&) { return HeapUsage(t, entry.before); }));
  const Local after(t, Only(t, kUsage, [&](Thread&) { return HeapUsage(t, entry.after); }));
  return Construct(
      t, "com/sun/management/GcInfo",
      "(Lcom/sun/management/internal/GcInfoBuilder;JJJ[Ljava/lang/management/MemoryUsage;"
      "[Ljava/lang/management/MemoryUsage;[Ljava/lang/Object;)V",
      builder, entry.number, entry.start / gc::kMillisecond, entry.end / gc::kMillisecond, before,
      after, Local(t, NewArray(t, Kind::kRef, 0)));
}

// The words are HotSpot's, which listeners look for.
void Announce(Thread& t, const History::Entry& entry) {
  const Local collector(t, Collector(t));
  const Local builder(t, CallVirtual<Ref>(t, collector, "getGcInfoBuilder",
                                          "()Lcom/sun/management/internal/GcInfoBuilder;"));
  CallVirtual(
      t, collector, "createGCNotification",
      "(JLjava/lang/String;Ljava/lang/String;Ljava/lang/String;Lcom/sun/management/GcInfo;)V",
      WallClock() / gc::kMillisecond, Local(t, NewString(t, t.vm().heap.plan_info().name)),
      Local(t, NewString(t, entry.partial ? "end of minor GC" : "end of major GC")),
      Local(t, NewString(t, entry.requested ? "System.gc()" : entry.reason)),
      Local(t, NewGcInfo(t, builder, entry)));
}

// Use falls only in a collection, so its two ends show whether a threshold has been crossed.
void CheckThresholds(Thread& t, const History::Entry& entry) {
  const auto check = [&](const char* threshold_name, const char* sensor_name, History::Use use,
                         bool again) {
    const int64_t threshold = KnownField<int64_t>(threshold_name).Get(t, Pool(t));
    const Local sensor(t, KnownField<Ref>(sensor_name).Get(t, Pool(t)));
    if (threshold == 0 || std::cmp_less(use.used, threshold))
      return CallVirtual(t, sensor, "clear", "()V");
    if (again || !CallVirtual<bool>(t, sensor, "isOn", "()Z"))
      CallVirtual(t, sensor, "trigger", "(ILjava/lang/management/MemoryUsage;)V", 1,
                  Local(t, HeapUsage(t, use)));
  };
  check("usageThreshold", "usageSensor", entry.before, /*again=*/false);
  check("usageThreshold", "usageSensor", entry.after, /*again=*/false);
  check("collectionThreshold", "gcSensor", entry.after, /*again=*/true);
}

// The thread goes on, whatever a listener throws.
void Reporting(Thread& t, const std::function<void()>& body) {
  const Local failure(t, Catch(t, body));
  if (failure) Catch(t, [&] { CallVirtual(t, failure, "printStackTrace", "()V"); });
}

// Collections after this one are announced.
std::atomic<uint64_t> announced_after = UINT64_MAX;

void StartNotifying(Thread& t) {
  static std::atomic<bool> started = false;
  if (started.exchange(true)) return;
  t.vm().threads.StartDaemon(t, "Notification Thread",
                             [last = t.vm().heap.stats().collections.load()](Thread& self) mutable {
                               for (;;) {
                                 const History::Entry entry =
                                     HistoryOf(self).AwaitAfter(self, last);
                                 last = entry.number;
                                 if (last > announced_after.load())
                                   Reporting(self, [&] { Announce(self, entry); });
                                 Reporting(self, [&] { CheckThresholds(self, entry); });
                               }
                             });
}

const NativeGroup kMemoryBeanNatives([](Natives& natives) {
  natives.Of("sun/management/MemoryImpl")
      .Add("getMemoryUsage0",
           [](Thread& t, Handle, bool of_heap) {
             return of_heap ? HeapUsage(t, UseNow(t)) : OtherUsage(t);
           })
      .Add("getMemoryPools0", kCalls<Pools>)
      .Add("getMemoryManagers0", kCalls<Managers>);
  natives.Of("sun/management/MemoryManagerImpl").Add("getMemoryPools0", kCallsWithoutThis<Pools>);

  const auto watch = [](Thread& t, Handle, Handle) { StartNotifying(t); };
  natives.Of("sun/management/MemoryPoolImpl")
      .Ignore({"setUsageThreshold0", "setCollectionThreshold0"})
      .Add("setPoolUsageSensor", watch)
      .Add("setPoolCollectionSensor", watch)
      .Add("getMemoryManagers0", kCallsWithoutThis<Managers>)
      .Add("getUsage0", [](Thread& t, Handle) { return HeapUsage(t, UseNow(t)); })
      .Add("getPeakUsage0",
           [](Thread& t, Handle) { return HeapUsage(t, HistoryOf(t).Peak(UseNow(t))); })
      .Add("resetPeakUsage0", [](Thread& t, Handle) { HistoryOf(t).ResetPeak(); })
      .Add("getCollectionUsage0", [](Thread& t, Handle) {
        return HeapUsage(t, HistoryOf(t).Last().value_or(History::Entry()).after);
      });

  // RMI collects the heap if that has not been done for an hour. Too great an age does no harm.
  natives.Of("sun/rmi/transport/GC").Add("maxObjectInspectionAge", [](Thread& t) {
    const History::Entry last = HistoryOf(t).Last().value_or(History::Entry());
    return (gc::host().Now() - (last.partial ? 0 : last.end)) / gc::kMillisecond;
  });

  natives.Of("sun/management/GarbageCollectorImpl")
      .Add("getCollectionCount",
           [](Thread& t, Handle) {
             return static_cast<int64_t>(t.vm().heap.stats().collections.load());
           })
      .Add("getCollectionTime",
           [](Thread& t, Handle) { return t.vm().heap.stats().pauses.total() / gc::kMillisecond; });
  natives.Of("com/sun/management/internal/GarbageCollectorExtImpl")
      .Add("setNotificationEnabled", [](Thread& t, Handle, Handle, bool on) {
        announced_after.store(on ? t.vm().heap.stats().collections.load() : UINT64_MAX);
        StartNotifying(t);
      });
  natives.Of("com/sun/management/internal/GcInfoBuilder")
      .AddConstants({{"getNumGcExtAttributes", 0}})
      .Ignore({"fillGcAttributeInfo"})
      .Add("getLastGcInfo0",
           [](Thread& t, Handle self, Handle, int32_t, Handle, Handle, Handle, Handle) {
             const std::optional<History::Entry> last = HistoryOf(t).Last();
             return last ? NewGcInfo(t, self, *last) : Ref();
           });
});

}  // namespace
}  // namespace kelpie::vm

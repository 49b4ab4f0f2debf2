// The management bean of threads.

#include <deque>

#include "vm/concurrency/monitor.h"
#include "vm/diagnostics/thread_dump.h"
#include "vm/natives/natives.h"
#include "vm/objects/array_copy.h"

namespace kelpie::vm {
namespace {

// The locks that are held, by Thread::id(). No thread keeps a list, so this searches the heap.
struct HeldLocks {
  HeldLocks(Thread& t, bool of_monitors, bool of_synchronizers) {
    if (!of_monitors && !of_synchronizers) return;
    const Class& ownable = t.vm().classes.LoadBoot(t, kOwnableSynchronizer);
    const uint32_t owner_offset = OffsetOf(ownable, "exclusiveOwnerThread");
    const uint32_t fiber_offset = OffsetOf(Class::Of(t.java_thread), "eetop");
    t.vm().heap.TakeCensus(t, [&](const gc::Census& census) {
      for (const Ref object : census.objects) {
        const uint32_t id = of_monitors ? t.vm().monitors.OwnerIn(object.header() >> 32) : 0;
        if (id != 0) monitors[id].push_back(roots.emplace_front(t, object));
        if (!of_synchronizers || !Class::Of(object).IsSubtypeOf(ownable)) continue;
        const Ref owner = object.SlotAt(owner_offset).Load();
        if (const Thread* fiber =
                owner ? *gc::At<Thread*>(owner.address() + fiber_offset) : nullptr)
          synchronizers[fiber->id()].push_back(roots.emplace_front(t, object));
      }
    });
  }

  std::deque<Local> roots;
  std::map<uint32_t, std::vector<Handle>> monitors, synchronizers;
};

Ref ArrayOf(Thread& t, const std::vector<Handle>& objects) {
  return NewArrayOf(t, t.vm().classes.object_class(), objects.size(),
                    [&](size_t i) { return *objects[i]; });
}

// Null if the thread has ended. A negative `depth` is no limit.
Ref NewThreadInfo(Thread& t, Handle thread, int32_t depth, HeldLocks& held) {
  constexpr int64_t kNotTimed = -1;
  const Thread* fiber = thread ? ThreadOf(t, *thread) : nullptr;
  if (fiber == nullptr) return {};
  const int32_t status = thread_status.Get(t, *thread);
  const Awaited awaited(t, thread);
  const Local stack(t, TraceOfThread(t, thread, depth < 0 ? SIZE_MAX : depth));
  const Local monitors(t, ArrayOf(t, held.monitors[fiber->id()]));
  // Which frame took each is not known.
  const Local frames(t, NewArray(t, Kind::kInt, LengthOf(*monitors)));
  for (int32_t i = 0; i < LengthOf(*frames); ++i) SetElement(t, frames, i, -1);
  return Construct(
      t, "java/lang/management/ThreadInfo",
      "(Ljava/lang/Thread;ILjava/lang/Object;Ljava/lang/Thread;JJJJ[Ljava/lang/StackTraceElement;"
      "[Ljava/lang/Object;[I[Ljava/lang/Object;)V",
      thread, status, awaited.lock, awaited.owner, fiber->times_blocked.load(), kNotTimed,
      fiber->times_waited.load(), kNotTimed, stack, monitors, frames,
      Local(t, ArrayOf(t, held.synchronizers[fiber->id()])));
}

// Of the threads with those `ids`, or if that is null, of all.
Ref ThreadInfos(Thread& t, Handle ids, bool monitors, bool synchronizers, int32_t depth) {
  HeldLocks held(t, monitors, synchronizers);
  const Local all(t, ids ? *ids : t.vm().threads.Snapshot(t));
  return NewArrayOf(t, t.vm().classes.LoadBoot(t, "java/lang/management/ThreadInfo"),
                    LengthOf(*all), [&](size_t i) {
                      const Local thread(
                          t, ids ? t.vm().threads.WithId(t, GetElement<int64_t>(t, *ids, i))
                                 : GetElement(t, *all, i));
                      return NewThreadInfo(t, thread, depth, held);
                    });
}

int64_t CpuTime(Thread& t, Thread& thread) { return t.vm().scheduler.CpuTimeOf(thread); }
int64_t Allocated(Thread& t, Thread& thread) {
  return static_cast<int64_t>(t.vm().scheduler.BytesAllocatedBy(thread, t));
}

// Zero is the caller's id.
template <auto kMeasure>
int64_t Measure(Thread& t, int64_t id) {
  const Ref java_thread = id == 0 ? t.java_thread : t.vm().threads.WithId(t, id);
  Thread* thread = java_thread ? ThreadOf(t, java_thread) : nullptr;
  return thread != nullptr ? kMeasure(t, *thread) : -1;
}

template <auto kMeasure>
void AddMeasure(NativesOfClass& natives, const char* of_one, const char* of_many) {
  natives.Add(of_one, kCalls<Measure<kMeasure>>)
      .Add(of_many, [](Thread& t, Handle ids, Handle out) {
        for (int32_t i = 0; i < LengthOf(*ids); ++i, t.Poll())
          SetElement(t, out, i, Measure<kMeasure>(t, GetElement<int64_t>(t, *ids, i)));
      });
}

const NativeGroup kThreadBeanNatives([](Natives& natives) {
  NativesOfClass& bean = natives.Of("sun/management/ThreadImpl");
  AddMeasure<CpuTime>(bean, "getThreadTotalCpuTime0", "getThreadTotalCpuTime1");
  AddMeasure<CpuTime>(bean, "getThreadUserCpuTime0", "getThreadUserCpuTime1");
  AddMeasure<Allocated>(bean, "getThreadAllocatedMemory0", "getThreadAllocatedMemory1");
  bean.Ignore({"setThreadCpuTimeEnabled0", "setThreadAllocatedMemoryEnabled0"})
      .Add("getTotalThreadAllocatedMemory",
           [](Thread& t) {
             // The count falls a little when a buffer is retired, and this must not.
             static std::atomic<uint64_t> most = 0;
             gc::RaiseTo(most, t.vm().heap.stats().bytes_allocated.load());
             return static_cast<int64_t>(most.load());
           })
      .Add("getThreads", [](Thread& t) { return t.vm().threads.Snapshot(t); })
      .Add("resetPeakThreadCount0", [](Thread& t) { t.vm().threads.ResetPeak(); })
      .Add("findMonitorDeadlockedThreads0",
           [](Thread& t) { return FindDeadlocks(t, /*monitors_only=*/true); })
      .Add("findDeadlockedThreads0",
           [](Thread& t) { return FindDeadlocks(t, /*monitors_only=*/false); })
      .Add("dumpThreads0", kCalls<ThreadInfos>)
      .Add("getThreadInfo1", [](Thread& t, Handle ids, int32_t depth, Handle out) {
        CopyArray(t, Local(t, ThreadInfos(t, ids, false, false, depth)), 0, out, 0, LengthOf(*ids));
      });
  natives.Of("sun/management/VMManagementImpl")
      .AddConstants({{"isThreadCpuTimeEnabled", true},
                     {"isThreadAllocatedMemoryEnabled", true},
                     {"isThreadContentionMonitoringEnabled", false}})
      .Add("getLiveThreadCount", [](Thread& t, Handle) { return t.vm().threads.counts().alive; })
      .Add("getDaemonThreadCount",
           [](Thread& t, Handle) { return t.vm().threads.counts().daemons; })
      .Add("getPeakThreadCount", [](Thread& t, Handle) { return t.vm().threads.counts().peak; })
      .Add("getTotalThreadCount",
           [](Thread& t, Handle) { return t.vm().threads.counts().started; });
});

}  // namespace
}  // namespace kelpie::vm

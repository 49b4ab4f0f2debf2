// Thread, and the parking behind java.util.concurrent.

#include "vm/concurrency/monitor.h"
#include "vm/natives/natives.h"
#include "vm/natives/os/clock.h"

namespace kelpie::vm {
namespace {

void Sleep(Thread& t, int64_t millis) {
  if (millis < 0) Raise(kIllegalArgument, "timeout value is negative");
  const gc::Nanos deadline = DeadlineAfter(millis, gc::kMillisecond);
  const ThreadStatus sleeping(t, ThreadStatus::kTimedWaiting);
  if (millis == 0) t.vm().scheduler.Yield(t);
  while (!IsInterrupted(t) && gc::host().Now() < deadline) t.vm().scheduler.Park(t, deadline);
  if (IsInterrupted(t)) ThrowInterrupted(t, "sleep interrupted");
}

void Park(Thread& t, bool absolute, int64_t time) {
  const gc::Nanos deadline =
      absolute    ? DeadlineAfter(std::max<int64_t>(time, 0) - WallClock() / gc::kMillisecond,
                                  gc::kMillisecond)
      : time == 0 ? gc::kForever
                  : DeadlineAfter(time, 1);
  const ThreadStatus parked(t, ThreadStatus::WaitingUntil(deadline));
  while (!t.permit.exchange(false) && !IsInterrupted(t) && gc::host().Now() < deadline)
    t.vm().scheduler.Park(t, deadline);
}

void Unpark(Thread& t, Handle java_thread) {
  if (Thread* target = java_thread ? ThreadOf(t, *java_thread) : nullptr) {
    target->permit.store(true);
    target->Unpark();
  }
}

const NativeGroup kThreadNatives([](Natives& natives) {
  const auto unsupported = [](Thread&, Handle) {
    Raise("java/lang/UnsupportedOperationException", "Kelpie cannot suspend or resume a thread");
  };
  natives.Of("java/lang/Thread")
      .Ignore({"setPriority0", "setNativeName", "clearInterruptEvent"})
      .Add("start0",
           [](Thread& t, Handle self) {
             t.vm().threads.Start(t, self, [](Thread& child) {
               CallVirtual(child, Handle(&child.java_thread), "run", "()V");
             });
           })
      .Add("isAlive", [](Thread& t, Handle self) { return ThreadOf(t, *self) != nullptr; })
      .Add("yield", [](Thread& t) { t.vm().scheduler.Yield(t); })
      .Add("sleep", kCalls<Sleep>)
      .Add("interrupt0", kCalls<Unpark>)
      .Add("getThreads", [](Thread& t) { return t.vm().threads.Snapshot(t); })
      .Add("holdsLock",
           [](Thread& t, Handle object) {
             if (!object) Raise(kNullPointer);
             return t.vm().monitors.Holds(t, *object);
           })
      .Add("suspend0", unsupported)
      .Add("resume0", unsupported)
      .Add("stop0", [](Thread&, Handle, Handle) {
        Raise("java/lang/UnsupportedOperationException",
              "Kelpie cannot stop a thread; interrupt it");
      });

  natives.Of("jdk/internal/misc/Unsafe")
      .Add("park", kCallsWithoutThis<Park>)
      .Add("unpark", kCallsWithoutThis<Unpark>);
});

}  // namespace
}  // namespace kelpie::vm

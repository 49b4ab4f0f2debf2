// The methods of package kelpie whose bytecode is only for other JVMs.

#include "vm/concurrency/atomic_blocks.h"
#include "vm/diagnostics/heap_dump.h"
#include "vm/natives/natives.h"

namespace kelpie::vm {

const NativeGroup kKelpieNatives([](Natives& natives) {
  natives.Of("kelpie/Atomic")
      .Add("attempt", [](Thread& t, Handle body, Handle abandon, int32_t failures) -> int32_t {
        return t.vm().atomic_blocks.Attempt(t, body, abandon, failures);
      });

  natives.Of("kelpie/VM")
      .Add("addressOf",
           [](Thread&, Handle object) { return static_cast<int64_t>((*object).address()); })
      .Add("plan", [](Thread& t) { return t.vm().heap.plan_info().name; })
      .Add("startCollection", [](Thread& t) { t.vm().heap.StartCollection(t); })
      .Add("collect", [](Thread& t) { t.vm().heap.Collect(t); })
      .Add("openWindow",
           [](Thread& t) { t.vm().scheduler.Block(t, [&] { t.vm().heap.meter().BeginWindow(); }); })
      .Add("closeWindow",
           [](Thread& t) { t.vm().scheduler.Block(t, [&] { t.vm().heap.meter().EndWindow(); }); })
      .Add("histogram", [](Thread& t) { return Histogram(t); })
      .Add("spaceOf", [](Thread& t, Handle object) {
        if (!object) Raise(kNullPointer);
        return t.vm().heap.SpaceOf(*object)->name();
      });
});

}  // namespace kelpie::vm

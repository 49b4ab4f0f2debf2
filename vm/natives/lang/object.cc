// Object, String and the reference objects.

#include "vm/concurrency/monitor.h"
#include "vm/natives/natives.h"
#include "vm/objects/array_copy.h"
#include "vm/objects/binding.h"
#include "vm/objects/intern_table.h"

namespace kelpie::vm {
namespace {

constinit KnownField<Ref> referent("referent");

void Wait(Thread& t, Handle self, int64_t millis) {
  if (millis < 0) Raise(kIllegalArgument, "timeout value is negative");
  const gc::Nanos deadline = millis == 0 ? gc::kForever : DeadlineAfter(millis, gc::kMillisecond);
  const ThreadStatus waiting(t, ThreadStatus::WaitingUntil(deadline));
  if (!t.vm().monitors.Wait(t, self, deadline)) ThrowInterrupted(t, "");
}

const NativeGroup kObjectNatives([](Natives& natives) {
  natives.Of("java/lang/Object")
      .Add("hashCode",
           [](Thread& t, Handle self) { return t.vm().monitors.IdentityHash(t, *self); })
      .Add("wait", kCalls<Wait>)
      .Add("notify", [](Thread& t, Handle self) { t.vm().monitors.Notify(t, *self, false); })
      .Add("notifyAll", [](Thread& t, Handle self) { t.vm().monitors.Notify(t, *self, true); })
      .Add("clone", [](Thread& t, Handle self) {
        if (!self.klass().cloneable) {
          Raise("java/lang/CloneNotSupportedException", "{}", self.klass().JavaName());
        }
        const Local copy(t, Clone(t, self));
        if (copy.klass().finalizable) RegisterFinalizer(t, copy);
        return *copy;
      });

  natives.Of("java/lang/String").Add("intern", [](Thread& t, Handle self) {
    return t.vm().strings.Intern(t, self);
  });
  natives.Of("java/lang/StringUTF16").Add("isBigEndian", [](Thread&) { return false; });

  // While a collector is reviving what awaits finalization, the referent barrier cannot yet tell
  // whether a phantom reference will be cleared. This one's referent never reaches the program.
  natives.Of("java/lang/ref/PhantomReference")
      .Add("refersTo0", [](Thread& t, Handle self, Handle other) {
        return SameObject(t, referent.Get(t, *self), *other);
      });
  natives.Of("java/lang/ref/Reference")
      .Add("clear0", [](Thread& t, Handle self) { referent.Set(t, self, Ref()); })
      .Add("hasReferencePendingList", [](Thread& t) { return t.vm().binding.HasCleared(t); })
      .Add("waitForReferencePendingList", [](Thread& t) { t.vm().binding.AwaitCleared(t); })
      .Add("getAndClearReferencePendingList",
           [](Thread& t) { return t.vm().binding.TakeCleared(t); });
});

}  // namespace
}  // namespace kelpie::vm

// Lets any number of threads be in system calls, although there are few carriers.
//
// A call that will wait, as for a child or a file lock, is handed to a *waiter*: a thread of the
// system that is started for that one call, while the Java thread parks. So the kernel sees just
// the call that it would on HotSpot, and queues it, wakes it and finds deadlocks in the same way.
// Sockets need no waiter: see poller.h.
#pragma once

#include <functional>

#include "vm/threads/thread.h"

namespace kelpie::vm {

// With either, `call` must not throw or touch the heap, and any object may move meanwhile.
void RunOnWaiter(Thread& t, const std::function<void()>& call);

// For a call that is usually brief. It is made on the thread's carrier, unless so many are in calls
// already that they could run out, as when a name server or a network's disk has stopped answering.
void RunOnCarrier(Thread& t, const std::function<void()>& call);

// The same, for one that has a result.
template <typename Call>
auto ResultOf(Thread& t, Call call) {
  decltype(call()) result{};
  RunOnCarrier(t, [&] { result = call(); });
  return result;
}

}  // namespace kelpie::vm

// What the threads are waiting for, and who keeps them waiting. No thread is stopped for any of
// this, so each is seen at a slightly different moment.
#pragma once

#include <string>

#include "vm/objects/objects.h"

namespace kelpie::vm {

inline constexpr const char* kOwnableSynchronizer =
    "java/util/concurrent/locks/AbstractOwnableSynchronizer";

// The lock of a java.lang.Thread that is blocked, waiting or parked, and the thread that holds it.
// Either may be null.
struct Awaited {
  Awaited(Thread& t, Handle java_thread);

  Local lock;
  Local owner;
  bool is_monitor = false;
  bool needs_it = false;  // It is not just waiting to be notified.
};

// An array of the threads that wait for each other in rings, or null if there are none.
Ref FindDeadlocks(Thread& t, bool monitors_only);

// Every thread and its stack, laid out as by HotSpot.
std::string DescribeThreads(Thread& t);

}  // namespace kelpie::vm

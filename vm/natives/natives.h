// The native methods of the class library. Each file of the folders below has those of one subject,
// and gets from here the parts of the VM that most of them use.
#pragma once

#include "gc/heap/runtime_heap.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/classes/initialiser.h"
#include "vm/concurrency/java_threads.h"
#include "vm/intrinsics/native.h"
#include "vm/objects/copying.h"
#include "vm/threads/options.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {

Natives AllNatives();

// Each file defines one of these, with the function that adds its methods.
struct NativeGroup {
  explicit NativeGroup(void (*add)(Natives&));
};

template <auto kFunction, typename... Skipped, typename Result, typename... Args>
constexpr auto LambdaThatCalls(Result (* /*function*/)(Thread&, Args...)) {
  return [](Thread& t, Skipped..., Args... arguments) { return kFunction(t, arguments...); };
}

// For NativesOfClass::Add(), when a function takes just what the method does.
template <auto kFunction>
constexpr auto kCalls = LambdaThatCalls<kFunction>(kFunction);
// The same, when the function has no use for the method's receiver.
template <auto kFunction>
constexpr auto kCallsWithoutThis = LambdaThatCalls<kFunction, Handle>(kFunction);

// A String, or null if there is no such user.
Ref NameOfUser(Thread& t, uint32_t id);
// A StackTraceElement[], for the thread bean too.
Ref TraceOfThread(Thread& t, Handle java_thread, size_t most_frames);

}  // namespace kelpie::vm

// The native methods of the class library. Each file of this folder has those of one subject.
#pragma once

#include "vm/runtime/native.h"

namespace kelpie::vm {

Natives AllNatives();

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

void AddArrayNatives(Natives& natives);
void AddChannelNatives(Natives& natives);
void AddClassLoaderNatives(Natives& natives);
void AddClassNatives(Natives& natives);
void AddFileNatives(Natives& natives);
void AddFileSystemNatives(Natives& natives);
void AddInetNatives(Natives& natives);
void AddKelpieNatives(Natives& natives);
void AddManagementNatives(Natives& natives);
void AddMathNatives(Natives& natives);
void AddMemoryBeanNatives(Natives& natives);
void AddMethodHandleNatives(Natives& natives);
void AddObjectNatives(Natives& natives);
void AddProcessNatives(Natives& natives);
void AddProcessTableNatives(Natives& natives);
void AddPropertyNatives(Natives& natives);
void AddReflectionNatives(Natives& natives);
void AddRefusals(Natives& natives);
void AddSelectorNatives(Natives& natives);
void AddSocketNatives(Natives& natives);
void AddSocketOptionNatives(Natives& natives);
void AddStackNatives(Natives& natives);
void AddStreamNatives(Natives& natives);
void AddSystemBeanNatives(Natives& natives);
void AddSystemNatives(Natives& natives);
void AddThreadBeanNatives(Natives& natives);
void AddThreadNatives(Natives& natives);
void AddUnsafeNatives(Natives& natives);
void AddUserNatives(Natives& natives);
void AddZipNatives(Natives& natives);

// A String, or null if there is no such user.
Ref NameOfUser(Thread& t, uint32_t id);
// A StackTraceElement[], for the thread bean too.
Ref TraceOfThread(Thread& t, Handle java_thread, size_t most_frames);

}  // namespace kelpie::vm

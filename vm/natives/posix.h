// System calls on behalf of Java threads.
#pragma once

#include <functional>
#include <string>

#include "vm/runtime/objects.h"

namespace kelpie::vm {

inline constinit KnownField<int32_t> descriptor_fd("fd");

// Makes a call that returns a negative number and sets errno on failure, holding up neither other
// threads nor a pause, and trying again if a signal interrupts it. Returns the result, or the
// negated errno.
int64_t SystemCall(Thread& t, const std::function<int64_t()>& call);

// The same, for a read or write of `fd` that may have to wait for another thread or process.
// `event` is POLLIN or POLLOUT.
int64_t Transfer(Thread& t, int fd, int16_t event, const std::function<int64_t()>& call);

// A seeded run has one OS thread, which must not block; so it polls, and calls this in between.
void AwaitOutsideWorld(Thread& t);

// Returns `result`, unless it is a failure: then throws IOException.
int64_t OrThrow(int64_t result);

std::string ErrorText(int64_t failure);

// Closes a standard stream by pointing it at /dev/null, so that its number is not given out again.
int64_t CloseDescriptor(Thread& t, int fd);

}  // namespace kelpie::vm

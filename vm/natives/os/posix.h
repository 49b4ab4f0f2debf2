// System calls on behalf of Java threads.
#pragma once

#include <fcntl.h>

#include <cerrno>
#include <functional>
#include <string>
#include <system_error>
#include <vector>

#include "vm/natives/os/waiters.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

inline constinit KnownField<int32_t> descriptor_fd("fd");
inline int32_t FdIn(Thread& t, Handle descriptor) { return descriptor_fd.Get(t, *descriptor); }

// IOStatus.
inline constexpr int32_t kEndOfFile = -1;
inline constexpr int32_t kUnavailable = -2;
inline constexpr int32_t kInterrupted = -3;

// Whether InterruptCall() ends a call, which then gives -EINTR. The JDK does that to the threads
// that are in a FileChannel's calls, when it is closed or one of them is interrupted.
enum class Interruptible : bool { kNo, kYes };
void InterruptCall(Thread& target);

// The result of a call that has just returned, or the negated errno.
inline int64_t Outcome(int64_t result) { return result < 0 ? -errno : result; }

// Makes a call that returns a negative number and sets errno on failure, holding up neither other
// threads nor a pause, and trying again if a signal interrupts it. Returns the result, or the
// negated errno.
int64_t SystemCall(Thread& t, const std::function<int64_t()>& call,
                   Interruptible interruptible = Interruptible::kNo);
// The same, passing the call the number that a FileDescriptor holds.
int64_t SystemCall(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call);

// The first, for a call that is known to wait for another thread or process.
int64_t WaitingCall(Thread& t, const std::function<int64_t()>& call,
                    Interruptible interruptible = Interruptible::kNo);

// openat(2), which waits for the other end of a FIFO. Children do not inherit the descriptor.
int64_t OpenFile(Thread& t, const char* path, int flags, int mode, int folder = AT_FDCWD);

// Returns `result`, unless it is a failure: then throws IOException, or `type`.
int64_t OrThrow(int64_t result, const char* type = kIoException);

// SystemCall(), and then OrThrow().
int32_t IoCall(Thread& t, const std::function<int64_t()>& call);
int32_t IoCall(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call);

// Likewise for java.nio.file, which expects UnixException.
int64_t OrThrowUnix(Thread& t, int64_t result);
int32_t UnixCall(Thread& t, const std::function<int64_t()>& call);

// Java passes an address as a long. This makes one into whichever pointer a C function takes.
struct AnyPointer {
  template <typename T>
  operator T*() const {  // NOLINT(google-explicit-constructor)
    return gc::At<T>(address);
  }
  int64_t address;
};
inline AnyPointer ArgumentForC(int64_t address) { return {address}; }
inline int32_t ArgumentForC(int32_t number) { return number; }

// A native method that is just UnixCall() of a C function. `Args` are the method's parameters, of
// which each long must be an address.
template <typename Result, auto kFunction, typename... Args>
constexpr auto kUnixCall = [](Thread& t, Args... arguments) {
  return static_cast<Result>(UnixCall(t, [=] { return kFunction(ArgumentForC(arguments)...); }));
};

// Sets fields of an object of the JDK, by name.
void SetFields(Thread& t, Handle object,
               std::initializer_list<std::pair<const char*, uint64_t>> values);

std::string ErrorText(int64_t failure);

// The names of what is in a folder.
std::vector<std::string> ListFolder(Thread& t, const char* path, std::error_code& error);

// The result of close() or its like, for SystemCall(). Linux frees the number even if the call is
// interrupted, so to try again could close another thread's file.
inline int Closed(int result) { return result < 0 && errno == EINTR ? 0 : result; }

}  // namespace kelpie::vm

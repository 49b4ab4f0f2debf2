#include "vm/natives/os/posix.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/execution/signals.h"

namespace kelpie::vm {
namespace {

// On a carrier or a waiter. A signal that comes between the test and the call is lost, but the JDK
// sends more until the thread has left.
int64_t KeepTrying(Thread& t, const std::function<int64_t()>& call, Interruptible interruptible) {
  static thread_local const pid_t kSelf = gettid();
  const bool may_end = interruptible == Interruptible::kYes;
  if (may_end) t.call_is_on.store(kSelf);
  int64_t result = -EINTR;
  while (result == -EINTR && !(may_end && t.call_interrupted.exchange(false)))
    result = Outcome(call());
  if (may_end) t.call_is_on.store(0);
  return result;
}

}  // namespace

void InterruptCall(Thread& target) {
  target.call_interrupted.store(true);
  if (const pid_t system_thread = target.call_is_on.load()) Signals::InterruptCall(system_thread);
  target.Unpark();
}

int64_t SystemCall(Thread& t, const std::function<int64_t()>& call, Interruptible interruptible) {
  // Together, so that the function that holds them need not allocate.
  struct {
    Interruptible interruptible;
    const std::function<int64_t()>& call;
    int64_t result;
  } job = {interruptible, call, 0};
  RunOnCarrier(t, [&] { job.result = KeepTrying(t, job.call, job.interruptible); });
  return job.result;
}

int64_t SystemCall(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call) {
  const int fd = FdIn(t, descriptor);
  return SystemCall(t, [&] { return call(fd); });
}

int64_t WaitingCall(Thread& t, const std::function<int64_t()>& call, Interruptible interruptible) {
  int64_t result = 0;
  RunOnWaiter(t, [&] { result = KeepTrying(t, call, interruptible); });
  return result;
}

int64_t OpenFile(Thread& t, const char* path, int flags, int mode, int folder) {
  const auto call = [=] { return openat(folder, path, flags | O_CLOEXEC, mode); };
  bool is_fifo = false;
  const int64_t fd = SystemCall(t, [&] {
    struct stat status = {};
    is_fifo = fstatat(folder, path, &status, 0) == 0 && S_ISFIFO(status.st_mode);
    return is_fifo ? 0 : call();
  });
  return is_fifo ? WaitingCall(t, call) : fd;
}

void SetFields(Thread& t, Handle object,
               std::initializer_list<std::pair<const char*, uint64_t>> values) {
  for (const auto& [name, value] : values) {
    const Field& field = FieldOf(object.klass(), name);
    StoreBits(t, *object, field.offset, field.kind(), value);
  }
}

std::string ErrorText(int64_t failure) { return strerrordesc_np(static_cast<int>(-failure)); }

int64_t OrThrow(int64_t result, const char* type) {
  if (result < 0) Raise(type, "{}", ErrorText(result));
  return result;
}

int32_t IoCall(Thread& t, const std::function<int64_t()>& call) {
  return static_cast<int32_t>(OrThrow(SystemCall(t, call)));
}

int32_t IoCall(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call) {
  return static_cast<int32_t>(OrThrow(SystemCall(t, descriptor, call)));
}

int64_t OrThrowUnix(Thread& t, int64_t result) {
  if (result < 0)
    Throw(t, Construct(t, "sun/nio/fs/UnixException", "(I)V", static_cast<int32_t>(-result)));
  return result;
}

int32_t UnixCall(Thread& t, const std::function<int64_t()>& call) {
  return static_cast<int32_t>(OrThrowUnix(t, SystemCall(t, call)));
}

std::vector<std::string> ListFolder(Thread& t, const char* path, std::error_code& error) {
  std::vector<std::string> names;
  RunOnCarrier(t, [&] {
    for (std::filesystem::directory_iterator entry(path, error); !error && entry != end(entry);
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
  });
  return names;
}

}  // namespace kelpie::vm

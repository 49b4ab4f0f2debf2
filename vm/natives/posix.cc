#include "vm/natives/posix.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cstring>

#include "vm/runtime/vm.h"

namespace kelpie::vm {

int64_t SystemCall(Thread& t, const std::function<int64_t()>& call) {
  int64_t result = 0;
  t.vm().scheduler.Block(t, [&] {
    do {
      result = call();
    } while (result < 0 && errno == EINTR);
    if (result < 0) result = -errno;
  });
  return result;
}

// A little in real time as well as in virtual time, so as not to spin.
void AwaitOutsideWorld(Thread& t) {
  poll(nullptr, 0, 1);
  t.vm().scheduler.Park(t, DeadlineAfter(10, gc::kMillisecond));
}

int64_t Transfer(Thread& t, int fd, int16_t event, const std::function<int64_t()>& call) {
  pollfd request = {fd, event, 0};
  while (gc::host().seeded() && fd >= 0 && poll(&request, 1, 0) == 0) AwaitOutsideWorld(t);
  return SystemCall(t, call);
}

std::string ErrorText(int64_t failure) { return strerrordesc_np(static_cast<int>(-failure)); }

int64_t OrThrow(int64_t result) {
  if (result < 0) Raise(kIoException, "{}", ErrorText(result));
  return result;
}

int64_t CloseDescriptor(Thread& t, int fd) {
  return SystemCall(t, [fd] {
    if (fd > STDERR_FILENO) return close(fd);
    const int null = open("/dev/null", O_RDWR);
    dup2(null, fd);
    return close(null);
  });
}

}  // namespace kelpie::vm

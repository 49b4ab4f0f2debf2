// Reads, writes and closes a descriptor, waiting in the way that suits what it stands for.
//
// Our own sockets never block, and wait in the poller. Any other descriptor may be shared with
// another process, which would see O_NONBLOCK too; so it stays blocking, and a call that it is not
// ready for goes to a waiter.
#pragma once

#include <sys/uio.h>

#include <span>

#include "vm/natives/os/posix.h"

namespace kelpie::vm {

// As preadv2(2) and pwritev2(2), but giving a negated errno. A blocking descriptor takes all that
// is written, unless it fails or is closed on the way. Writing changes `parts`.
int64_t ReadFrom(Thread& t, int fd, std::span<const iovec> parts, Interruptible interruptible,
                 int64_t offset = -1);
int64_t WriteTo(Thread& t, int fd, std::span<iovec> parts, Interruptible interruptible,
                int64_t offset = -1);

// SystemCall(), for a descriptor that has O_NONBLOCK. If Java takes it to block, this waits for
// `event`, POLLIN or POLLOUT, and tries again.
int64_t Transfer(Thread& t, int fd, int16_t event, const std::function<int64_t()>& call);

// Closes a standard stream by pointing it at /dev/null, so that its number is not given out again.
int64_t CloseDescriptor(Thread& t, int fd);

}  // namespace kelpie::vm

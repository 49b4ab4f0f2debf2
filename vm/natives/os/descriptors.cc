#include "vm/natives/os/descriptors.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <climits>

#include "vm/natives/os/poller.h"

namespace kelpie::vm {
namespace {

// Of real time, for whoever reads a seeded run's output. Past it the writer parks, in case the
// reader is waiting for another of the run's threads.
constexpr int kPatienceMillis = 1000;

enum class Sort : uint8_t { kUnknown, kFile, kPipe, kOther };

// Remembered, so that reading a file takes one system call. A wrong entry could only cost time.
std::array<std::atomic<Sort>, poller::kMostDescriptors> sorts;

bool IsInTable(int fd) { return fd >= 0 && fd < poller::kMostDescriptors; }

Sort SortOf(Thread& t, int fd) {
  if (!IsInTable(fd)) return Sort::kOther;
  if (struct stat status = {}; sorts[fd].load() == Sort::kUnknown &&
                               SystemCall(t, [&] { return fstat(fd, &status); }) == 0) {
    sorts[fd].store(S_ISREG(status.st_mode)    ? Sort::kFile
                    : S_ISFIFO(status.st_mode) ? Sort::kPipe
                                               : Sort::kOther);
  }
  return sorts[fd].load();
}

struct Request {
  int64_t Make() const {
    return (event == POLLIN ? preadv2 : pwritev2)(fd, parts.data(), static_cast<int>(parts.size()),
                                                  offset, 0);
  }

  bool IsReady() const {
    const bool is_patient = gc::host().seeded() && (fd == STDOUT_FILENO || fd == STDERR_FILENO);
    pollfd request = {fd, event, 0};
    return fd < 0 || poll(&request, 1, is_patient ? kPatienceMillis : 0) > 0;
  }

  // A pipe that is ready to be written promises room for only PIPE_BUF. It holds its bytes in
  // pages, of which any two in a row are more than half full, but for those at the ends.
  bool MayOverfillPipe() const {
    size_t bytes = 0;
    for (const iovec& part : parts) bytes += part.iov_len;
    int held = 0;
    return event == POLLOUT && bytes > PIPE_BUF &&
           (ioctl(fd, FIONREAD, &held) != 0 ||
            std::cmp_greater(bytes + 2 * (held + gc::kPageSize), fcntl(fd, F_GETPIPE_SZ)));
  }

  int fd;
  int16_t event;
  std::span<const iovec> parts;
  int64_t offset;
  Interruptible interruptible;
};

int64_t WouldBlock() {
  errno = EAGAIN;
  return -1;
}

// Moves as much as a pipe will take or give now, in pieces if need be.
int64_t MakeWithoutBlocking(const Request& request) {
  if (!request.IsReady()) return WouldBlock();
  if (!request.MayOverfillPipe()) return request.Make();
  int64_t total = 0;
  for (const iovec& part : request.parts) {
    for (std::span rest(static_cast<char*>(part.iov_base), part.iov_len); !rest.empty();) {
      const int64_t written = request.IsReady() ? write(request.fd, rest.data(),
                                                        std::min<size_t>(rest.size(), PIPE_BUF))
                                                : WouldBlock();
      if (written < 0) return total != 0 ? total : written;
      total += written;
      rest = rest.subspan(written);
    }
  }
  return total;
}

// In a seeded run a pipe's other end may be another of its threads, and a waiter would race with
// that one. So the thread parks in the poller. Unless it does, it takes the steps that it would for
// a file, so a run repeats wherever its output is sent.
int64_t MakeSeeded(Thread& t, Request request) {
  const auto attempt = [&] { return MakeWithoutBlocking(request); };
  int64_t result = SystemCall(t, attempt, request.interruptible);
  if (result != -EAGAIN) return result;
  const int flags = fcntl(request.fd, F_GETFL);
  const bool would_wait = (flags & O_NONBLOCK) == 0 &&
                          (flags & O_ACCMODE) != (request.event == POLLIN ? O_WRONLY : O_RDONLY);
  // A call that is blocked in the kernel outlasts the closing of its descriptor, so this one must.
  const int copy = would_wait ? fcntl(request.fd, F_DUPFD_CLOEXEC, 0) : -1;
  if (copy < 0) return WaitingCall(t, [&] { return request.Make(); }, request.interruptible);
  request.fd = copy;
  const pollfd awaited = {copy, request.event, 0};
  while (result == -EAGAIN) {
    poller::Await(t, {&awaited, 1}, gc::kForever);
    result = SystemCall(t, attempt, request.interruptible);
  }
  close(copy);
  return result;
}

int64_t Make(Thread& t, const Request& request) {
  const auto call = [&] { return request.Make(); };
  if (poller::ModeOf(request.fd) != poller::Mode::kForeign)
    return Transfer(t, request.fd, request.event, call);
  const Sort sort = SortOf(t, request.fd);
  if (sort == Sort::kFile || request.offset >= 0) return SystemCall(t, call, request.interruptible);
  if (sort == Sort::kPipe && gc::host().seeded()) return MakeSeeded(t, request);
  // If another gets in between the test and the call, that just holds a carrier.
  const auto if_ready = [&request, sort] {
    return request.IsReady() && !(sort == Sort::kPipe && request.MayOverfillPipe()) ? request.Make()
                                                                                    : WouldBlock();
  };
  const int64_t result = SystemCall(t, if_ready, request.interruptible);
  return result != -EAGAIN ? result : WaitingCall(t, call, request.interruptible);
}

}  // namespace

int64_t ReadFrom(Thread& t, int fd, std::span<const iovec> parts, Interruptible interruptible,
                 int64_t offset) {
  return Make(t, {fd, POLLIN, parts, offset, interruptible});
}

int64_t WriteTo(Thread& t, int fd, std::span<iovec> parts, Interruptible interruptible,
                int64_t offset) {
  for (int64_t total = 0;;) {
    int64_t written =
        Make(t, {fd, POLLOUT, parts, offset < 0 ? offset : offset + total, interruptible});
    if (written <= 0) return total != 0 ? total : written;
    total += written;
    for (; !parts.empty() && std::cmp_greater_equal(written, parts[0].iov_len);
         parts = parts.subspan(1))
      written -= static_cast<int64_t>(parts[0].iov_len);
    if (parts.empty() || poller::ModeOf(fd) == poller::Mode::kNonBlocking) return total;
    parts[0] = {static_cast<char*>(parts[0].iov_base) + written, parts[0].iov_len - written};
  }
}

int64_t Transfer(Thread& t, int fd, int16_t event, const std::function<int64_t()>& call) {
  const pollfd request = {fd, event, 0};
  for (;; poller::Await(t, {&request, 1}, gc::kForever)) {
    const int64_t result = SystemCall(t, call);
    if (result != -EAGAIN || poller::ModeOf(fd) != poller::Mode::kBlocking) return result;
  }
}

int64_t CloseDescriptor(Thread& t, int fd) {
  poller::SetMode(fd, poller::Mode::kForeign);
  if (IsInTable(fd)) sorts[fd].store(Sort::kUnknown);
  return SystemCall(t, [fd] {
    if (fd > STDERR_FILENO) return Closed(close(fd));
    const int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    dup2(null, fd);
    return close(null);
  });
}

}  // namespace kelpie::vm

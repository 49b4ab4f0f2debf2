// Selectors, pipes and watch services: the parts of java.nio that wait for events.

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/os/descriptors.h"
#include "vm/natives/os/poller.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

// An epoll descriptor is itself ready to read when it has events.
int32_t AwaitEvents(Thread& t, int32_t epoll, int64_t events, int32_t most, int32_t timeout) {
  const pollfd request = {epoll, POLLIN, 0};
  for (const gc::Nanos deadline = poller::DeadlineOf(timeout);;) {
    const int32_t count =
        IoCall(t, [=] { return epoll_wait(epoll, gc::At<epoll_event>(events), most, 0); });
    if (count != 0 || gc::host().Now() >= deadline) return count;
    poller::Await(t, {&request, 1}, deadline);
  }
}

// Returns how many bytes there were, of at most `most`.
int32_t Discard(Thread& t, int32_t fd, size_t most) {
  std::array<char, 16> bytes{};
  const int64_t result = Transfer(t, fd, POLLIN, [&] { return read(fd, bytes.data(), most); });
  return result == -EAGAIN ? 0 : static_cast<int32_t>(OrThrow(result));
}

void ConfigureBlocking(Thread& t, int fd, bool blocking) {
  if (poller::ModeOf(fd) != poller::Mode::kForeign)
    return poller::SetMode(fd, blocking ? poller::Mode::kBlocking : poller::Mode::kNonBlocking);
  const int flags = IoCall(t, [=] { return fcntl(fd, F_GETFL); });
  IoCall(t,
         [=] { return fcntl(fd, F_SETFL, blocking ? flags & ~O_NONBLOCK : flags | O_NONBLOCK); });
}

int64_t MakePipe(Thread& t, bool blocking) {
  std::array<int, 2> ends{};
  IoCall(t, [&] { return pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK); });
  for (const int end : ends)
    poller::SetMode(end, blocking ? poller::Mode::kBlocking : poller::Mode::kNonBlocking);
  return int64_t{ends[0]} << 32 | ends[1];
}

void AddWatchNatives(NativesOfClass& natives) {
  natives.AddConstants({{"eventSize", sizeof(inotify_event)}})
      .Add("eventOffsets",
           [](Thread& t) {
             const std::array<int32_t, 5> offsets = {
                 offsetof(inotify_event, wd), offsetof(inotify_event, mask),
                 offsetof(inotify_event, cookie), offsetof(inotify_event, len),
                 offsetof(inotify_event, name)};
             const Local array(t, NewArray(t, Kind::kInt, offsets.size()));
             for (size_t i = 0; i < offsets.size(); ++i) SetElement(t, array, i, offsets[i]);
             return *array;
           })
      .Add("inotifyInit",
           [](Thread& t) { return UnixCall(t, [] { return inotify_init1(IN_CLOEXEC); }); })
      .Add("inotifyAddWatch", kUnixCall<int32_t, inotify_add_watch, int32_t, int64_t, int32_t>)
      .Add("inotifyRmWatch", kUnixCall<void, inotify_rm_watch, int32_t, int32_t>)
      .Add("configureBlocking", kCalls<ConfigureBlocking>)
      .Add("socketpair",
           [](Thread& t, Handle out) {
             std::array<int, 2> ends{};
             UnixCall(t, [&] {
               return socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
             });
             for (size_t i = 0; i < ends.size(); ++i) SetElement(t, out, i, ends[i]);
           })
      .Add("poll", [](Thread& t, int32_t first, int32_t second) {
        std::array<pollfd, 2> requests = {{{first, POLLIN, 0}, {second, POLLIN, 0}}};
        return poller::Poll(t, requests, -1);
      });
}

const NativeGroup kSelectorNatives([](Natives& natives) {
  natives.Of("sun/nio/ch/EPoll")
      .AddConstants({{"eventSize", sizeof(epoll_event)},
                     {"eventsOffset", offsetof(epoll_event, events)},
                     {"dataOffset", offsetof(epoll_event, data)}})
      .Add("create",
           [](Thread& t) { return IoCall(t, [] { return epoll_create1(EPOLL_CLOEXEC); }); })
      .Add("ctl",
           [](Thread& t, int32_t epoll, int32_t operation, int32_t fd, int32_t events) {
             epoll_event event = {.events = static_cast<uint32_t>(events), .data = {.fd = fd}};
             return static_cast<int32_t>(
                 -SystemCall(t, [&] { return epoll_ctl(epoll, operation, fd, &event); }));
           })
      .Add("wait", kCalls<AwaitEvents>);
  natives.Of("sun/nio/ch/EventFD")
      .Add("eventfd0", [](Thread& t) { return IoCall(t, [] { return eventfd(0, EFD_CLOEXEC); }); })
      .Add("set0",
           [](Thread& t, int32_t fd) { return IoCall(t, [=] { return eventfd_write(fd, 1); }); });
  natives.Of("sun/nio/ch/IOUtil")
      .Add("fdLimit", [](Thread&) { return static_cast<int32_t>(sysconf(_SC_OPEN_MAX)); })
      .Add("makePipe", kCalls<MakePipe>)
      .Add("configureBlocking",
           [](Thread& t, Handle descriptor, bool blocking) {
             ConfigureBlocking(t, FdIn(t, descriptor), blocking);
           })
      .Add("write1",
           [](Thread& t, int32_t fd, int8_t byte) {
             const int64_t result = Transfer(t, fd, POLLOUT, [&] { return write(fd, &byte, 1); });
             return result == -EAGAIN ? kUnavailable : static_cast<int32_t>(OrThrow(result));
           })
      .Add("drain1", [](Thread& t, int32_t fd) { return Discard(t, fd, 1); })
      .Add("drain", [](Thread& t, int32_t fd) {
        int32_t count = Discard(t, fd, 16);
        const bool any = count != 0;
        while (count == 16) count = Discard(t, fd, 16);
        return any;
      });
  AddWatchNatives(natives.Of("sun/nio/fs/LinuxWatchService"));
});

}  // namespace
}  // namespace kelpie::vm

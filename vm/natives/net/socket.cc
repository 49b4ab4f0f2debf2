// Making, connecting and closing sockets, and sending datagrams. Streams are read and written in
// channel.cc.

#include <sys/ioctl.h>
#include <sys/un.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/net/inet.h"
#include "vm/natives/os/descriptors.h"
#include "vm/natives/os/poller.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

int32_t OrThrowForSocket(int64_t result) {
  const auto is = [&](auto... errors) { return ((result == -errors) || ...); };
  const char* type = is(ECONNREFUSED, ETIMEDOUT, ENOTCONN)   ? "java/net/ConnectException"
                     : is(EADDRINUSE, EADDRNOTAVAIL, EACCES) ? "java/net/BindException"
                     : is(EHOSTUNREACH)                      ? "java/net/NoRouteToHostException"
                                                             : kSocketException;
  return static_cast<int32_t>(OrThrow(result, type));
}

int32_t Run(Thread& t, Handle descriptor, const std::function<int64_t(int)>& call) {
  return OrThrowForSocket(SystemCall(t, descriptor, call));
}

// For a call that may have to wait. Returns its result, or kUnavailable.
int32_t Await(Thread& t, Handle descriptor, int16_t event,
              const std::function<int64_t(int)>& call) {
  const int fd = FdIn(t, descriptor);
  const int64_t result = Transfer(t, fd, event, [&] { return call(fd); });
  // For a datagram, an earlier one has bounced.
  if (result == -ECONNREFUSED) Raise("java/net/PortUnreachableException");
  return result == -EAGAIN ? kUnavailable : OrThrowForSocket(result);
}

int32_t NewSocket(Thread& t, int family, int type) {
  const int32_t fd = OrThrowForSocket(
      SystemCall(t, [=] { return socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0); }));
  poller::SetMode(fd, poller::Mode::kBlocking);
  return fd;
}

// The options are those that Java promises on every system.
int32_t NewInetSocket(Thread& t, bool v6, bool stream, bool reuse) {
  const int32_t fd = NewSocket(t, v6 ? AF_INET6 : AF_INET, stream ? SOCK_STREAM : SOCK_DGRAM);
  const auto set = [fd](int level, int name, int value) {
    setsockopt(fd, level, name, &value, sizeof value);
  };
  if (v6) set(IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (reuse) set(SOL_SOCKET, SO_REUSEADDR, 1);
  if (!stream) set(IPPROTO_IP, IP_MULTICAST_ALL, 0);
  if (!stream && v6) set(IPPROTO_IPV6, IPV6_MULTICAST_HOPS, 1);
  return fd;
}

// The JDK waits for a connection that is under way, even on a blocking socket. But a Unix socket
// whose server is busy has to be tried again.
int32_t Connect(Thread& t, Handle descriptor, const void* address, socklen_t size) {
  for (;; t.vm().scheduler.Park(t, DeadlineAfter(1, gc::kMillisecond))) {
    const int fd = FdIn(t, descriptor);
    const int64_t result =
        SystemCall(t, [&] { return connect(fd, static_cast<const sockaddr*>(address), size); });
    if (result == -EAGAIN && poller::ModeOf(fd) == poller::Mode::kBlocking) continue;
    return result == -EINPROGRESS ? kUnavailable : OrThrowForSocket(result) + 1;
  }
}

int32_t Poll(Thread& t, Handle descriptor, int32_t events, int64_t timeout) {
  pollfd request = {FdIn(t, descriptor), static_cast<int16_t>(events), 0};
  poller::Poll(t, {&request, 1}, timeout);
  return request.revents;
}

void CheckConnected(int fd, bool hung_up) {
  int error = 0;
  socklen_t size = sizeof error;
  OrThrowForSocket(Outcome(getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size)));
  OrThrowForSocket(error == 0 && hung_up ? -ENOTCONN : -error);
}

// Puts `describe(peer)` in `out`, unless nobody is waiting.
template <typename Address, typename Describe>
int32_t Accept(Thread& t, Handle listener, Handle accepted, Handle out, Describe describe) {
  Address peer{};
  const int listening = FdIn(t, listener);
  int64_t fd = -ECONNABORTED;
  while (fd == -ECONNABORTED) {
    fd = Transfer(t, listening, POLLIN, [&] {
      socklen_t size = sizeof peer;
      return accept4(listening, reinterpret_cast<sockaddr*>(&peer), &size,
                     SOCK_NONBLOCK | SOCK_CLOEXEC);
    });
  }
  if (fd == -EAGAIN) return kUnavailable;
  descriptor_fd.Set(t, accepted, static_cast<int32_t>(OrThrow(fd)));
  poller::SetMode(static_cast<int>(fd), poller::Mode::kBlocking);
  SetElement(t, out, 0, describe(peer));
  return 1;
}

template <auto kCall, typename Address = SocketAddress>
Address NameOf(Thread& t, Handle descriptor) {
  Address address{};
  socklen_t size = sizeof address;
  Run(t, descriptor,
      [&](int fd) { return kCall(fd, reinterpret_cast<sockaddr*>(&address), &size); });
  return address;
}

void AddNetNatives(NativesOfClass& natives) {
  natives
      .AddConstants({{"isReusePortAvailable0", true},
                     {"isExclusiveBindAvailable", -1},
                     {"shouldShutdownWriteBeforeClose0", false},
                     {"shouldSetBothIPv4AndIPv6Options0", true},
                     {"canIPv6SocketJoinIPv4Group0", true},
                     {"canJoin6WithIPv4Group0", false},
                     {"canUseIPv6OptionsWithIPv4LocalAddress0", true},
                     {"pollinValue", POLLIN},
                     {"polloutValue", POLLOUT},
                     {"pollconnValue", POLLOUT},
                     {"pollerrValue", POLLERR},
                     {"pollhupValue", POLLHUP},
                     {"pollnvalValue", POLLNVAL}})
      .Add("isIPv6Available0", kCalls<UsesIpv6>)
      .Add("socket0", [](Thread& t, bool v6, bool stream, bool reuse,
                         bool) { return NewInetSocket(t, v6, stream, reuse); })
      .Add("bind0",
           [](Thread& t, Handle d, bool v6, bool, Handle host, int32_t port) {
             const SocketAddress address = SocketAddress::Of(t, host, port, v6);
             Run(t, d, [&](int fd) { return bind(fd, &address.any, address.size()); });
           })
      .Add("listen",
           [](Thread& t, Handle d, int32_t backlog) {
             Run(t, d, [=](int fd) { return listen(fd, backlog); });
           })
      .Add("connect0",
           [](Thread& t, bool v6, Handle d, Handle host, int32_t port) {
             const SocketAddress address = SocketAddress::Of(t, host, port, v6);
             return Connect(t, d, &address, address.size());
           })
      .Add("accept",
           [](Thread& t, Handle d, Handle accepted, Handle out) {
             return Accept<SocketAddress>(t, d, accepted, out, [&](const SocketAddress& peer) {
               return Construct(t, "java/net/InetSocketAddress", "(Ljava/net/InetAddress;I)V",
                                Local(t, NewInetAddress(t, peer.any)), peer.port());
             });
           })
      .Add("shutdown",
           [](Thread& t, Handle d, int32_t how) {
             Run(t, d,
                 [=](int fd) { return shutdown(fd, how) == 0 || errno == ENOTCONN ? 0 : -1; });
           })
      .Add("localPort", [](Thread& t, Handle d) { return NameOf<getsockname>(t, d).port(); })
      .Add("remotePort", [](Thread& t, Handle d) { return NameOf<getpeername>(t, d).port(); })
      .Add("localInetAddress",
           [](Thread& t, Handle d) { return NewInetAddress(t, NameOf<getsockname>(t, d).any); })
      .Add("remoteInetAddress",
           [](Thread& t, Handle d) { return NewInetAddress(t, NameOf<getpeername>(t, d).any); })
      .Add("poll", kCalls<Poll>)
      .Add("pollConnect",
           [](Thread& t, Handle d, int64_t timeout) {
             const int32_t events = Poll(t, d, POLLOUT, timeout);
             if (events != 0) CheckConnected(FdIn(t, d), (events & POLLHUP) != 0);
             return events != 0;
           })
      .Add("available",
           [](Thread& t, Handle d) {
             int32_t count = 0;
             Run(t, d, [&](int fd) { return ioctl(fd, FIONREAD, &count); });
             return count;
           })
      .Add("sendOOB",
           [](Thread& t, Handle d, int8_t byte) {
             return Await(t, d, POLLOUT, [&](int fd) { return send(fd, &byte, 1, MSG_OOB); });
           })
      .Add("discardOOB", [](Thread& t, Handle d) {
        char byte = 0;
        return recv(FdIn(t, d), &byte, 1, MSG_OOB) > 0;
      });
}

void AddDatagramNatives(Natives& natives) {
  natives.Of("sun/nio/ch/NativeSocketAddress")
      .AddConstants({{"AFINET", AF_INET},
                     {"AFINET6", AF_INET6},
                     {"sizeofSockAddr4", sizeof(sockaddr_in)},
                     {"sizeofSockAddr6", sizeof(sockaddr_in6)},
                     {"sizeofFamily", sizeof(sa_family_t)},
                     {"offsetFamily", offsetof(sockaddr, sa_family)},
                     {"offsetSin4Port", offsetof(sockaddr_in, sin_port)},
                     {"offsetSin4Addr", offsetof(sockaddr_in, sin_addr)},
                     {"offsetSin6Port", offsetof(sockaddr_in6, sin6_port)},
                     {"offsetSin6Addr", offsetof(sockaddr_in6, sin6_addr)},
                     {"offsetSin6ScopeId", offsetof(sockaddr_in6, sin6_scope_id)},
                     {"offsetSin6FlowInfo", offsetof(sockaddr_in6, sin6_flowinfo)}});
  natives.Of("sun/nio/ch/DatagramChannelImpl")
      .Add("disconnect0",
           [](Thread& t, Handle d, bool) {
             const SocketAddress nowhere = {};
             Run(t, d, [&](int fd) { return connect(fd, &nowhere.any, sizeof nowhere); });
           })
      .Add("receive0",
           [](Thread& t, Handle d, int64_t to, int32_t n, int64_t sender, bool connected) {
             return Await(t, d, POLLIN, [=](int fd) {
               for (;;) {
                 socklen_t size = sizeof(SocketAddress);
                 const ssize_t got =
                     recvfrom(fd, gc::At<void>(to), n, 0, gc::At<sockaddr>(sender), &size);
                 // The kernel keeps a bounce from before the socket was disconnected.
                 if (got >= 0 || errno != ECONNREFUSED || connected) return got;
               }
             });
           })
      .Add("send0", [](Thread& t, Handle d, int64_t from, int32_t n, int64_t target, int32_t size) {
        return Await(t, d, POLLOUT, [=](int fd) {
          return sendto(fd, gc::At<void>(from), n, 0, gc::At<sockaddr>(target), size);
        });
      });
}

sockaddr_un UnixAddress(Thread& t, Handle path) {
  sockaddr_un address = {.sun_family = AF_UNIX};
  if (std::cmp_greater_equal(LengthOf(*path), sizeof address.sun_path))
    Raise(kSocketException, "Unix domain path too long");
  std::ranges::copy(ReadBytes(t, path, 0, LengthOf(*path)), address.sun_path);
  return address;
}

Ref PathOf(Thread& t, const sockaddr_un& address) {
  return NewBytes(t,
                  BytesOf({address.sun_path, strnlen(address.sun_path, sizeof address.sun_path)}));
}

void AddUnixDomainNatives(NativesOfClass& natives) {
  natives.AddConstants({{"init", true}, {"socketSupported", true}})
      .Add("socket0", [](Thread& t) { return NewSocket(t, AF_UNIX, SOCK_STREAM); })
      .Add("localAddress0",
           [](Thread& t, Handle d) { return PathOf(t, NameOf<getsockname, sockaddr_un>(t, d)); })
      .Add("bind0",
           [](Thread& t, Handle d, Handle path) {
             const sockaddr_un address = UnixAddress(t, path);
             Run(t, d, [&](int fd) {
               return bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address);
             });
           })
      .Add("connect0",
           [](Thread& t, Handle d, Handle path) {
             const sockaddr_un address = UnixAddress(t, path);
             return Connect(t, d, &address, sizeof address);
           })
      .Add("accept0", [](Thread& t, Handle d, Handle accepted, Handle out) {
        return Accept<sockaddr_un>(t, d, accepted, out,
                                   [&](const sockaddr_un& peer) { return PathOf(t, peer); });
      });
}

const NativeGroup kSocketNatives([](Natives& natives) {
  AddNetNatives(natives.Of("sun/nio/ch/Net"));
  AddDatagramNatives(natives);
  AddUnixDomainNatives(natives.Of("sun/nio/ch/UnixDomainSockets"));
  natives.Of("sun/nio/ch/UnixAsynchronousSocketChannelImpl")
      .Add("checkConnect", [](Thread&, int32_t fd) { CheckConnected(fd, /*hung_up=*/false); });
  // A program that a daemon such as inetd has started does not get its socket this way.
  natives.Of("sun/nio/ch/InheritedChannel").AddConstants({{"getChannel", 0}});
});

}  // namespace
}  // namespace kelpie::vm

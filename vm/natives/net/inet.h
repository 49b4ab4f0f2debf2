// Internet addresses, between Java's form and the system's.
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "vm/objects/objects.h"

namespace kelpie::vm {

inline constexpr const char* kSocketException = "java/net/SocketException";

union SocketAddress {
  // With `as_v6`, an IPv4 address is mapped, for a socket that takes both kinds.
  static SocketAddress Of(Thread& t, Handle inet_address, int32_t port, bool as_v6);
  // From a byte[] of four or sixteen.
  static SocketAddress OfBytes(Thread& t, Handle bytes, int32_t port, bool as_v6 = false);

  socklen_t size() const { return any.sa_family == AF_INET ? sizeof v4 : sizeof v6; }
  int32_t port() const { return ntohs(v4.sin_port); }

  sockaddr_in6 v6 = {};
  sockaddr_in v4;
  sockaddr any;
};

// An InetAddress. Its host's name may be null.
Ref NewInetAddress(Thread& t, const sockaddr& address, Handle host = Handle());

// False if the system has none, or java.net.preferIPv4Stack is set.
bool UsesIpv6(Thread& t);

}  // namespace kelpie::vm

// The options of sockets, and multicast groups.

#include <netinet/tcp.h>

#include "vm/natives/natives.h"
#include "vm/natives/net/inet.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

template <typename Value = int32_t>
Value Get(int fd, int level, int name) {
  Value value{};
  socklen_t size = sizeof value;
  OrThrow(Outcome(getsockopt(fd, level, name, &value, &size)), kSocketException);
  return value;
}

// Returns zero.
template <typename Value>
int32_t Set(int fd, int level, int name, const Value& value) {
  return OrThrow(Outcome(setsockopt(fd, level, name, &value, sizeof value)), kSocketException);
}

int32_t GetOption(int fd, int level, int name) {
  if (level != SOL_SOCKET) return Get(fd, level, name);
  if (name == SO_LINGER) {
    const auto value = Get<linger>(fd, level, name);
    return value.l_onoff != 0 ? value.l_linger : -1;
  }
  // Linux doubles the size that it is given for a buffer.
  return Get(fd, level, name) / (name == SO_SNDBUF || name == SO_RCVBUF ? 2 : 1);
}

int32_t ChangeGroup(int fd, int name, int32_t group, int32_t interface, int32_t source) {
  return Set(fd, IPPROTO_IP, name,
             ip_mreq_source{{htonl(group)}, {htonl(interface)}, {htonl(source)}});
}

int32_t ChangeGroup(Thread& t, Handle descriptor, int name, Handle group, uint32_t index,
                    Handle source) {
  group_source_req request = {.gsr_interface = index};
  reinterpret_cast<SocketAddress&>(request.gsr_group) = SocketAddress::OfBytes(t, group, 0);
  if (source)
    reinterpret_cast<SocketAddress&>(request.gsr_source) = SocketAddress::OfBytes(t, source, 0);
  return Set(FdIn(t, descriptor), IPPROTO_IPV6, name, request);
}

void AddMulticastNatives(NativesOfClass& natives) {
  natives
      .Add("joinOrDrop4",
           [](Thread& t, bool join, Handle d, int32_t group, int32_t interface, int32_t source) {
             if (source == 0) {
               return Set(FdIn(t, d), IPPROTO_IP, join ? IP_ADD_MEMBERSHIP : IP_DROP_MEMBERSHIP,
                          ip_mreq{{htonl(group)}, {htonl(interface)}});
             }
             return ChangeGroup(FdIn(t, d),
                                join ? IP_ADD_SOURCE_MEMBERSHIP : IP_DROP_SOURCE_MEMBERSHIP, group,
                                interface, source);
           })
      .Add("blockOrUnblock4",
           [](Thread& t, bool block, Handle d, int32_t group, int32_t interface, int32_t source) {
             return ChangeGroup(FdIn(t, d), block ? IP_BLOCK_SOURCE : IP_UNBLOCK_SOURCE, group,
                                interface, source);
           })
      .Add("joinOrDrop6",
           [](Thread& t, bool join, Handle d, Handle group, int32_t index, Handle source) {
             const int name = source ? (join ? MCAST_JOIN_SOURCE_GROUP : MCAST_LEAVE_SOURCE_GROUP)
                                     : (join ? MCAST_JOIN_GROUP : MCAST_LEAVE_GROUP);
             return ChangeGroup(t, d, name, group, index, source);
           })
      .Add("blockOrUnblock6",
           [](Thread& t, bool block, Handle d, Handle group, int32_t index, Handle source) {
             return ChangeGroup(t, d, block ? MCAST_BLOCK_SOURCE : MCAST_UNBLOCK_SOURCE, group,
                                index, source);
           })
      .Add("setInterface4",
           [](Thread& t, Handle d, int32_t address) {
             Set(FdIn(t, d), IPPROTO_IP, IP_MULTICAST_IF, htonl(address));
           })
      .Add("getInterface4",
           [](Thread& t, Handle d) -> int32_t {
             return ntohl(Get(FdIn(t, d), IPPROTO_IP, IP_MULTICAST_IF));
           })
      .Add("setInterface6",
           [](Thread& t, Handle d, int32_t index) {
             Set(FdIn(t, d), IPPROTO_IPV6, IPV6_MULTICAST_IF, index);
           })
      .Add("getInterface6",
           [](Thread& t, Handle d) { return Get(FdIn(t, d), IPPROTO_IPV6, IPV6_MULTICAST_IF); });
}

template <int kName, typename Value = int32_t>
void AddTcpOption(NativesOfClass& natives, const char* getter, const char* setter) {
  natives.Add(getter, [](Thread&, int32_t fd) -> Value { return Get(fd, IPPROTO_TCP, kName); })
      .Add(setter,
           [](Thread&, int32_t fd, Value value) { Set<int>(fd, IPPROTO_TCP, kName, value); });
}

const NativeGroup kSocketOptionNatives([](Natives& natives) {
  AddMulticastNatives(
      natives.Of("sun/nio/ch/Net")
          .Add("getIntOption0", [](Thread& t, Handle d, bool, int32_t level,
                                   int32_t name) { return GetOption(FdIn(t, d), level, name); })
          .Add("setIntOption0",
               [](Thread& t, Handle d, bool, int32_t level, int32_t name, int32_t value, bool) {
                 if (level == SOL_SOCKET && name == SO_LINGER) {
                   Set(FdIn(t, d), level, name, linger{value >= 0 ? 1 : 0, std::max(value, 0)});
                 } else {
                   Set(FdIn(t, d), level, name, value);
                 }
               }));

  NativesOfClass& extended = natives.Of("jdk/net/LinuxSocketOptions")
                                 .AddConstants({{"keepAliveOptionsSupported0", true},
                                                {"quickAckSupported0", true},
                                                {"incomingNapiIdSupported0", false}})
                                 .Add("getSoPeerCred0", [](Thread&, int32_t fd) {
                                   const auto peer = Get<ucred>(fd, SOL_SOCKET, SO_PEERCRED);
                                   return static_cast<int64_t>(uint64_t{peer.uid} << 32 | peer.gid);
                                 });
  AddTcpOption<TCP_KEEPCNT>(extended, "getTcpKeepAliveProbes0", "setTcpKeepAliveProbes0");
  // As earlier updates of the JDK spell it.
  AddTcpOption<TCP_KEEPCNT>(extended, "getTcpkeepAliveProbes0", "setTcpkeepAliveProbes0");
  AddTcpOption<TCP_KEEPIDLE>(extended, "getTcpKeepAliveTime0", "setTcpKeepAliveTime0");
  AddTcpOption<TCP_KEEPINTVL>(extended, "getTcpKeepAliveIntvl0", "setTcpKeepAliveIntvl0");
  AddTcpOption<TCP_QUICKACK, bool>(extended, "getQuickAck0", "setQuickAck0");
});

}  // namespace
}  // namespace kelpie::vm

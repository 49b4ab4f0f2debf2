// Host names, addresses and network interfaces.

#include "vm/natives/net/inet.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <bit>
#include <cstring>

#include "gc/base/kernel_files.h"
#include "vm/natives/natives.h"
#include "vm/natives/os/poller.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

constexpr const char* kUnknownHost = "java/net/UnknownHostException";
constexpr int32_t kEchoPort = 7;

Bytes BytesOfAddress(const sockaddr& address) {
  const auto& both = reinterpret_cast<const SocketAddress&>(address);
  return address.sa_family == AF_INET
             ? Bytes(reinterpret_cast<const uint8_t*>(&both.v4.sin_addr), 4)
             : Bytes(both.v6.sin6_addr.s6_addr);
}

Class& Type(Thread& t, const char* name) { return t.vm().classes.LoadBoot(t, name); }

// IPv4 addresses come first, unless java.net.preferIPv6Addresses says otherwise.
Ref LookUp(Thread& t, Handle host, int family) {
  const std::string name = ToUtf8(t, host);
  const addrinfo hints = {.ai_family = family, .ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  int error = 0;
  RunOnCarrier(t, [&] { error = getaddrinfo(name.c_str(), nullptr, &hints, &list); });
  if (error != 0) Raise(kUnknownHost, "{}: {}", name, gai_strerror(error));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(list, freeaddrinfo);
  std::vector<const sockaddr*> found;
  for (; list != nullptr; list = list->ai_next) {
    const auto same = [&](const sockaddr* other) {
      return std::ranges::equal(BytesOfAddress(*other), BytesOfAddress(*list->ai_addr));
    };
    if (std::ranges::none_of(found, same)) found.push_back(list->ai_addr);
  }
  const Field& order = *Type(t, "java/net/InetAddress").FindField("preferIPv6Address");
  if (const uint64_t first = LoadBits(t, order.base, order.offset, Kind::kInt); first <= 1) {
    std::ranges::stable_partition(found, [&](const sockaddr* a) {
      return a->sa_family == (first == 0 ? AF_INET : AF_INET6);
    });
  }
  return NewArrayOf(t, Type(t, "java/net/InetAddress"), found.size(),
                    [&](size_t i) { return NewInetAddress(t, *found[i], host); });
}

std::string HostByAddress(Thread& t, Handle bytes) {
  const SocketAddress address = SocketAddress::OfBytes(t, bytes, 0);
  std::array<char, NI_MAXHOST> name{};
  int error = 0;
  RunOnCarrier(t, [&] {
    error = getnameinfo(&address.any, address.size(), name.data(), name.size(), nullptr, 0,
                        NI_NAMEREQD);
  });
  if (error != 0) Raise(kUnknownHost);
  return name.data();
}

// A host that refuses a connection is there too.
bool IsReachable(Thread& t, Handle bytes, int32_t scope, int32_t timeout) {
  SocketAddress address = SocketAddress::OfBytes(t, bytes, kEchoPort);
  if (scope > 0) address.v6.sin6_scope_id = scope;
  pollfd request = {socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
                    POLLOUT, 0};
  OrThrow(Outcome(request.fd));
  // Asking again gives the outcome of the first try.
  const auto attempt = [&] { return connect(request.fd, &address.any, address.size()); };
  int64_t result = SystemCall(t, attempt);
  if (result == -EINPROGRESS && poller::Poll(t, {&request, 1}, timeout) != 0)
    result = SystemCall(t, attempt);
  close(request.fd);
  return result == 0 || result == -ECONNREFUSED;
}

Ref NewBinding(Thread& t, const ifaddrs& entry, Handle interface, int32_t index) {
  SocketAddress address;
  std::memcpy(&address.any, entry.ifa_addr,
              entry.ifa_addr->sa_family == AF_INET ? sizeof address.v4 : sizeof address.v6);
  const bool v6 = address.any.sa_family == AF_INET6;
  if (v6) address.v6.sin6_scope_id = index;
  const Local java_address(t, NewInetAddress(t, address.any));
  const Local binding(t, Construct(t, "java/net/InterfaceAddress", "()V"));
  KnownField<Ref>("address").Set(t, binding, *java_address);
  if (v6) {
    SetFields(t, Local(t, KnownField<Ref>("holder6").Get(t, *java_address)),
              {{"scope_ifname", (*interface).address()}, {"scope_ifname_set", 1}});
  } else if ((entry.ifa_flags & IFF_BROADCAST) != 0 && entry.ifa_broadaddr != nullptr) {
    KnownField<Ref>("broadcast").Set(t, binding, NewInetAddress(t, *entry.ifa_broadaddr));
  }
  uint64_t prefix = 0;
  for (const uint8_t byte : BytesOfAddress(*entry.ifa_netmask)) prefix += std::popcount(byte);
  SetFields(t, binding, {{"maskLength", prefix}});
  return *binding;
}

using Entries = std::vector<const ifaddrs*>;  // The addresses of one interface.

Ref NewInterface(Thread& t, const std::string& name, const Entries& entries) {
  const Local interface(t, Construct(t, "java/net/NetworkInterface", "()V"));
  const auto index = static_cast<int32_t>(if_nametoindex(name.c_str()));
  const Local bindings(
      t, NewArrayOf(t, Type(t, "java/net/InterfaceAddress"), entries.size(),
                    [&](size_t i) { return NewBinding(t, *entries[i], interface, index); }));
  const auto set = [&](const char* field, Ref value) {
    KnownField<Ref>(field).Set(t, interface, value);
  };
  set("bindings", *bindings);
  set("addrs", NewArrayOf(t, Type(t, "java/net/InetAddress"), entries.size(), [&](size_t i) {
        return KnownField<Ref>("address").Get(t, GetElement(t, *bindings, i));
      }));
  set("childs", NewArrayOf(t, interface.klass(), 0, {}));
  set("name", NewString(t, name));
  set("displayName", NewString(t, name));
  KnownField<int32_t>("index").Set(t, interface, index);
  return *interface;
}

// Those that have an address which `wanted` accepts, or null if none has. An alias, such as eth0:1,
// counts as its parent.
Ref Interfaces(Thread& t, const std::function<bool(const std::string&, const sockaddr&)>& wanted) {
  const bool uses_v6 = UsesIpv6(t);
  ifaddrs* list = nullptr;
  OrThrow(SystemCall(t, [&] { return getifaddrs(&list); }), kSocketException);
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(list, freeifaddrs);
  std::map<std::string, Entries> entries;
  std::vector<std::string> names;
  for (; list != nullptr; list = list->ifa_next) {
    const int family = list->ifa_addr != nullptr ? list->ifa_addr->sa_family : AF_UNSPEC;
    if (family != AF_INET && (family != AF_INET6 || !uses_v6)) continue;
    const std::string name(list->ifa_name, std::strcspn(list->ifa_name, ":"));
    entries[name].insert(entries[name].begin(), list);
    if (wanted(name, *list->ifa_addr) && std::ranges::count(names, name) == 0)
      names.insert(names.begin(), name);
  }
  if (names.empty()) return {};
  return NewArrayOf(t, Type(t, "java/net/NetworkInterface"), names.size(),
                    [&](size_t i) { return NewInterface(t, names[i], entries[names[i]]); });
}

Ref First(Thread& t, Ref interfaces) { return interfaces ? GetElement(t, interfaces, 0) : Ref(); }

Ref InterfaceWith(Thread& t, Handle inet_address) {
  const SocketAddress sought = SocketAddress::Of(t, inet_address, 0, /*as_v6=*/false);
  return First(t, Interfaces(t, [&](const std::string&, const sockaddr& address) {
                 return std::ranges::equal(BytesOfAddress(address), BytesOfAddress(sought.any));
               }));
}

ifreq Ask(Thread& t, Handle name, uint64_t question) {
  ifreq request{};
  ToUtf8(t, name).copy(request.ifr_name, IFNAMSIZ - 1);
  const auto fd = static_cast<int>(
      OrThrow(Outcome(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)), kSocketException));
  const int64_t result = Outcome(ioctl(fd, question, &request));
  close(fd);
  OrThrow(result, kSocketException);
  return request;
}

template <int kFlags>
constexpr auto kHasFlags = [](Thread& t, Handle name, int32_t) {
  return (Ask(t, name, SIOCGIFFLAGS).ifr_flags & kFlags) == kFlags;
};

void AddInterfaceNatives(NativesOfClass& natives) {
  natives.Ignore({"init"})
      .Add("getAll", [](Thread& t) { return Interfaces(t, [](auto&, auto&) { return true; }); })
      .Add("getByName0",
           [](Thread& t, Handle java_name) {
             const std::string sought = ToUtf8(t, java_name);
             return First(t, Interfaces(t, [&](auto& name, auto&) { return name == sought; }));
           })
      .Add("getByIndex0",
           [](Thread& t, int32_t index) {
             return First(t, Interfaces(t, [&](auto& name, auto&) {
                            return std::cmp_equal(if_nametoindex(name.c_str()), index);
                          }));
           })
      .Add("getByInetAddress0", kCalls<InterfaceWith>)
      .Add("boundInetAddress0",
           [](Thread& t, Handle address) { return static_cast<bool>(InterfaceWith(t, address)); })
      .Add("isUp0", kHasFlags < IFF_UP | IFF_RUNNING >)
      .Add("isLoopback0", kHasFlags<IFF_LOOPBACK>)
      .Add("isP2P0", kHasFlags<IFF_POINTOPOINT>)
      .Add("supportsMulticast0", kHasFlags<IFF_MULTICAST>)
      .Add("getMTU0",
           [](Thread& t, Handle name, int32_t) { return Ask(t, name, SIOCGIFMTU).ifr_mtu; })
      .Add("getMacAddr0", [](Thread& t, Handle, Handle name, int32_t) {
        const ifreq answer = Ask(t, name, SIOCGIFHWADDR);
        const std::string_view mac(answer.ifr_hwaddr.sa_data, IFHWADDRLEN);
        return mac.find_first_not_of('\0') == std::string::npos ? Ref() : NewBytes(t, BytesOf(mac));
      });
}

template <int kFamily>
NativesOfClass& AddNameNatives(NativesOfClass& natives) {
  return natives
      .Add("getLocalHostName",
           [](Thread&, Handle) {
             std::array<char, NI_MAXHOST> name{};
             return std::string(gethostname(name.data(), name.size() - 1) == 0 ? name.data()
                                                                               : "localhost");
           })
      .Add("lookupAllHostAddr",
           [](Thread& t, Handle, Handle host) { return LookUp(t, host, kFamily); })
      .Add("getHostByAddr", kCallsWithoutThis<HostByAddress>);
}

// The first and last that the system gives out. Minus one leaves it to the JDK's defaults.
std::pair<int32_t, int32_t> EphemeralPorts(Thread& t) {
  const std::vector<int64_t> ports =
      ResultOf(t, [] { return gc::ReadNumbers("/proc/sys/net/ipv4/ip_local_port_range"); });
  if (ports.size() < 2) return {-1, -1};
  return {ports[0], ports[1]};
}

}  // namespace

SocketAddress SocketAddress::OfBytes(Thread& t, Handle bytes, int32_t port, bool as_v6) {
  std::vector<uint8_t> raw = ReadBytes(t, bytes, 0, LengthOf(*bytes));
  SocketAddress address;
  address.any.sa_family = as_v6 || raw.size() != 4 ? AF_INET6 : AF_INET;
  address.v4.sin_port = htons(port);
  if (address.any.sa_family == AF_INET) {
    std::memcpy(&address.v4.sin_addr, raw.data(), raw.size());
    return address;
  }
  // As ::ffff:a.b.c.d; but the wildcard is that of both kinds.
  if (raw.size() == 4 && std::ranges::count(raw, 0) != 4) raw.insert(raw.begin(), 2, 0xFF);
  std::ranges::copy_backward(raw, std::end(address.v6.sin6_addr.s6_addr));
  return address;
}

SocketAddress SocketAddress::Of(Thread& t, Handle inet_address, int32_t port, bool as_v6) {
  const Local bytes(t, CallVirtual<Ref>(t, inet_address, "getAddress", "()[B"));
  SocketAddress address = OfBytes(t, bytes, port, as_v6);
  if (LengthOf(*bytes) != 4)
    address.v6.sin6_scope_id = CallVirtual<int32_t>(t, inet_address, "getScopeId", "()I");
  return address;
}

Ref NewInetAddress(Thread& t, const sockaddr& address, Handle host) {
  const Local bytes(t, NewBytes(t, BytesOfAddress(address)));
  const uint32_t scope = address.sa_family == AF_INET6
                             ? reinterpret_cast<const sockaddr_in6&>(address).sin6_scope_id
                             : 0;
  if (scope != 0) {
    return CallStatic<Ref>(t, "java/net/Inet6Address", "getByAddress",
                           "(Ljava/lang/String;[BI)Ljava/net/Inet6Address;", host, bytes, scope);
  }
  return CallStatic<Ref>(t, "java/net/InetAddress", "getByAddress",
                         "(Ljava/lang/String;[B)Ljava/net/InetAddress;", host, bytes);
}

// Decided once, as sockets that exist already depend on it.
bool UsesIpv6(Thread& t) {
  static std::atomic<int> uses = -1;
  if (uses.load() < 0) {
    const bool declined =
        CallStatic<bool>(t, "java/lang/Boolean", "getBoolean", "(Ljava/lang/String;)Z",
                         Local(t, NewString(t, "java.net.preferIPv4Stack")));
    uses.store(!declined && !gc::ReadParts("/proc/net/if_inet6", '\n').empty() ? 1 : 0);
  }
  return uses.load() != 0;
}

const NativeGroup kInetNatives([](Natives& natives) {
  for (const char* name : {"java/net/InetAddress", "java/net/Inet4Address", "java/net/Inet6Address",
                           "java/net/DatagramPacket"}) {
    natives.Of(name).Ignore({"init"});
  }
  natives.Of("java/net/InetAddressImplFactory").Add("isIPv6Supported", kCalls<UsesIpv6>);
  AddNameNatives<AF_INET>(natives.Of("java/net/Inet4AddressImpl"))
      .Add("isReachable0", [](Thread& t, Handle, Handle bytes, int32_t timeout, Handle, int32_t) {
        return IsReachable(t, bytes, 0, timeout);
      });
  AddNameNatives<AF_UNSPEC>(natives.Of("java/net/Inet6AddressImpl"))
      .Add("isReachable0",
           [](Thread& t, Handle, Handle bytes, int32_t scope, int32_t timeout, Handle, int32_t,
              int32_t) { return IsReachable(t, bytes, scope, timeout); });
  AddInterfaceNatives(natives.Of("java/net/NetworkInterface"));
  natives.Of("sun/net/PortConfig")
      .Add("getLower0", [](Thread& t) { return EphemeralPorts(t).first; })
      .Add("getUpper0", [](Thread& t) { return EphemeralPorts(t).second; });
  // A desktop's proxy settings are not read, and the host's name gives no domain to search.
  natives.Of("sun/net/dns/ResolverConfigurationImpl").AddConstants({{"fallbackDomain0", 0}});
  natives.Of("sun/net/spi/DefaultProxySelector").AddConstants({{"init", false}});
});

}  // namespace kelpie::vm

// The channels of files, pipes and sockets, which read and write memory outside the heap.

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <climits>

#include "vm/natives/natives.h"
#include "vm/natives/os/descriptors.h"
#include "vm/natives/os/poller.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

constexpr int32_t kUnsupported = -4;  // An IOStatus.

// FileDispatcher's outcomes of locking, and FileChannelImpl's ways of mapping.
constexpr int32_t kNoLock = -1;
constexpr int32_t kLocked = 0;
constexpr int32_t kLockInterrupted = 2;
constexpr int32_t kMapReadOnly = 0;
constexpr int32_t kMapPrivate = 2;

// What a channel's errors mean depends on what it is.
enum class Medium : uint8_t { kFile, kStream, kDatagrams };

template <Medium kMedium>
int64_t StatusFor(int64_t result, bool reading) {
  if (result == -EAGAIN) return kUnavailable;
  if (result == -EINTR) return kInterrupted;
  if (kMedium == Medium::kStream && result == -ECONNRESET)
    Raise("sun/net/ConnectionResetException", "Connection reset");
  if (kMedium == Medium::kDatagrams && result == -ECONNREFUSED)
    Raise("java/net/PortUnreachableException");
  return OrThrow(result) == 0 && reading ? kEndOfFile : result;
}

template <Medium kMedium>
int64_t Read(Thread& t, Handle descriptor, std::span<const iovec> parts, int64_t offset = -1) {
  return StatusFor<kMedium>(ReadFrom(t, FdIn(t, descriptor), parts, Interruptible::kYes, offset),
                            true);
}

template <Medium kMedium>
int64_t Write(Thread& t, Handle descriptor, std::span<iovec> parts, int64_t offset = -1) {
  const int fd = FdIn(t, descriptor);
  if (poller::ModeOf(fd) != poller::Mode::kForeign) t.vm().scheduler.NoteSocketWrite();
  return StatusFor<kMedium>(WriteTo(t, fd, parts, Interruptible::kYes, offset), false);
}

std::array<iovec, 1> OnePart(int64_t address, int32_t size) {
  return {iovec{gc::At<void>(address), static_cast<size_t>(size)}};
}

template <Medium kMedium>
NativesOfClass& AddTransfers(NativesOfClass& natives) {
  return natives
      .Add("read0",
           [](Thread& t, Handle d, int64_t to, int32_t n) {
             return static_cast<int32_t>(Read<kMedium>(t, d, OnePart(to, n)));
           })
      .Add("readv0", [](Thread& t, Handle d, int64_t to,
                        int32_t n) { return Read<kMedium>(t, d, std::span(gc::At<iovec>(to), n)); })
      .Add("write0",
           [](Thread& t, Handle d, int64_t from, int32_t n) {
             std::array part = OnePart(from, n);
             return static_cast<int32_t>(Write<kMedium>(t, d, part));
           })
      .Add("writev0", [](Thread& t, Handle d, int64_t from, int32_t n) {
        return Write<kMedium>(t, d, std::span(gc::At<iovec>(from), n));
      });
}

int Nothing() {
  static const int kNothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
  return kNothing;
}

// Closes what the descriptor stands for, but keeps its number from being given out again while
// another thread may be about to use it. That thread will find the end of a file, or fail to write.
void PreClose(Thread& t, Handle descriptor) { poller::Replace(t, FdIn(t, descriptor), Nothing()); }

struct stat StatusOf(Thread& t, Handle descriptor) {
  struct stat status = {};
  IoCall(t, descriptor, [&](int fd) { return fstat(fd, &status); });
  return status;
}

int32_t Lock(Thread& t, Handle descriptor, bool wait, int16_t type, int64_t start, int64_t size) {
  struct flock range = {.l_type = type,
                        .l_whence = SEEK_SET,
                        .l_start = start,
                        .l_len = size == INT64_MAX ? 0 : size};
  const int fd = FdIn(t, descriptor);
  int64_t result = SystemCall(t, [&] { return fcntl(fd, F_SETLK, &range); });
  if (result == -EAGAIN || result == -EACCES) {
    if (!wait) return kNoLock;
    result = WaitingCall(t, [&] { return fcntl(fd, F_SETLKW, &range); }, Interruptible::kYes);
  }
  if (result == -EINTR) return kLockInterrupted;
  OrThrow(result);
  return kLocked;
}

int64_t Map(Thread& t, Handle channel, int32_t mode, int64_t offset, int64_t size, bool /*sync*/) {
  const int64_t address =
      SystemCall(t, Local(t, KnownField<Ref>("fd").Get(t, *channel)), [&](int fd) {
        return static_cast<int64_t>(gc::AddressOf(
            mmap(nullptr, size, mode == kMapReadOnly ? PROT_READ : PROT_READ | PROT_WRITE,
                 mode == kMapPrivate ? MAP_PRIVATE : MAP_SHARED, fd, offset)));
      });
  if (address == -ENOMEM) Raise(kOutOfMemory, "Map failed");
  return OrThrow(address);
}

bool IsResident(Thread& t, int64_t address, int64_t size, int64_t page_count) {
  std::vector<uint8_t> pages(page_count);
  IoCall(t, [&] { return mincore(gc::At<void>(address), size, pages.data()); });
  return std::ranges::all_of(pages, [](uint8_t page) { return (page & 1) != 0; });
}

// Returns the size to which reads and writes must then be aligned.
int32_t BypassCache(Thread& t, Handle descriptor) {
  struct statvfs store = {};
  IoCall(t, descriptor, [&](int fd) {
    return fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_DIRECT) < 0 ? -1 : fstatvfs(fd, &store);
  });
  return static_cast<int32_t>(store.f_frsize);
}

void AddDispatcherNatives(NativesOfClass& natives) {
  AddTransfers<Medium::kFile>(natives)
      .Add("init", [](Thread&) { Nothing(); })
      .Add("preClose0", kCalls<PreClose>)
      .Add("setDirect0", kCalls<BypassCache>)
      .Add("dup0", [](Thread& t, Handle from,
                      Handle to) { poller::Replace(t, FdIn(t, to), FdIn(t, from)); })
      .Add("pread0",
           [](Thread& t, Handle d, int64_t to, int32_t n, int64_t at) {
             return static_cast<int32_t>(Read<Medium::kFile>(t, d, OnePart(to, n), at));
           })
      .Add("pwrite0",
           [](Thread& t, Handle d, int64_t from, int32_t n, int64_t at) {
             std::array part = OnePart(from, n);
             return static_cast<int32_t>(Write<Medium::kFile>(t, d, part, at));
           })
      .Add("size0", [](Thread& t, Handle d) -> int64_t { return StatusOf(t, d).st_size; })
      .Add("seek0",
           [](Thread& t, Handle d, int64_t to) {
             return OrThrow(SystemCall(t, d, [=](int fd) {
               return to < 0 ? lseek(fd, 0, SEEK_CUR) : lseek(fd, to, SEEK_SET);
             }));
           })
      .Add("force0",
           [](Thread& t, Handle d, bool metadata) {
             return IoCall(t, d, [=](int fd) { return metadata ? fsync(fd) : fdatasync(fd); });
           })
      .Add("truncate0",
           [](Thread& t, Handle d, int64_t size) {
             return IoCall(t, d, [=](int fd) { return ftruncate(fd, size); });
           })
      .Add("lock0",
           [](Thread& t, Handle d, bool wait, int64_t start, int64_t size, bool shared) {
             return Lock(t, d, wait, shared ? F_RDLCK : F_WRLCK, start, size);
           })
      .Add("release0", [](Thread& t, Handle d, int64_t start,
                          int64_t size) { Lock(t, d, /*wait=*/false, F_UNLCK, start, size); })
      .Add("close0", [](Thread& t, Handle d) { OrThrow(CloseDescriptor(t, FdIn(t, d))); })
      .Add("closeIntFD", [](Thread& t, int32_t fd) { OrThrow(CloseDescriptor(t, fd)); })
      .Add("canTransferToFromOverlappedMap0", [](Thread&) { return true; });
}

void AddUtilityNatives(Natives& natives) {
  natives.Of("sun/nio/ch/IOUtil")
      .Add("iovMax", [](Thread&) { return IOV_MAX; })
      .Add("fdVal", kCalls<FdIn>)
      .Add("setfdVal",
           [](Thread& t, Handle descriptor, int32_t fd) { descriptor_fd.Set(t, descriptor, fd); });
  // A channel asks for the current thread as each operation begins, so any earlier signal is stale.
  natives.Of("sun/nio/ch/NativeThread")
      .Ignore({"init"})
      .Add("current",
           [](Thread& t) {
             t.call_interrupted.store(false);
             return static_cast<int64_t>(gc::AddressOf(&t));
           })
      .Add("signal", [](Thread&, int64_t thread) { InterruptCall(*gc::At<Thread>(thread)); })
      .Add("supportPendingSignals0", [](Thread&) { return true; });
  natives.Of("sun/nio/ch/FileKey").Add("init", [](Thread& t, Handle self, Handle descriptor) {
    const struct stat status = StatusOf(t, descriptor);
    KnownField<int64_t>("st_dev").Set(t, self, static_cast<int64_t>(status.st_dev));
    KnownField<int64_t>("st_ino").Set(t, self, static_cast<int64_t>(status.st_ino));
  });
}

const NativeGroup kChannelNatives([](Natives& natives) {
  natives.Of("sun/nio/ch/FileChannelImpl")
      .Add("initIDs", [](Thread&) -> int64_t { return gc::kPageSize; })
      .Add("map0", kCalls<Map>)
      .Add("unmap0",
           [](Thread& t, int64_t address, int64_t size) {
             const gc::Suspension suspended(t.vm().heap, t);
             return munmap(gc::At<void>(address), size);
           })
      .Add("maxDirectTransferSize0", [](Thread&) { return INT32_MAX; })
      // The channel then copies through a buffer.
      .Add("transferTo0", [](Thread&, Handle, Handle, int64_t, int64_t, Handle) -> int64_t {
        return kUnsupported;
      });
  natives.Of("java/nio/MappedMemoryUtils")
      .Ignore({"load0", "unload0"})
      .Add("isLoaded0", kCalls<IsResident>)
      .Add("force0", [](Thread& t, Handle, int64_t address, int64_t size) {
        IoCall(t, [=] { return msync(gc::At<void>(address), size, MS_SYNC); });
      });
  AddDispatcherNatives(natives.Of("sun/nio/ch/FileDispatcherImpl"));
  AddTransfers<Medium::kStream>(natives.Of("sun/nio/ch/SocketDispatcher"));
  AddTransfers<Medium::kDatagrams>(natives.Of("sun/nio/ch/DatagramDispatcher"));
  AddUtilityNatives(natives);
});

}  // namespace
}  // namespace kelpie::vm

// The file streams of java.io.

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/os/descriptors.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

// Bytes pass through a buffer of at most this size, since the array may move during the call.
constexpr int32_t kMaxTransfer = 256 * gc::kKiB;

// RandomAccessFile's modes.
constexpr int32_t kReadWrite = 2;
constexpr int32_t kSync = 4;
constexpr int32_t kDataSync = 8;

// Each of the three classes has its own field of this name.
Ref StreamDescriptorOf(Thread& t, Handle stream) { return KnownField<Ref>("fd").Get(t, *stream); }

int FdOf(Thread& t, Handle stream) {
  const int fd = descriptor_fd.Get(t, StreamDescriptorOf(t, stream));
  if (fd == -1) Raise(kIoException, "Stream Closed");
  return fd;
}

void Open(Thread& t, Handle stream, Handle java_path, int flags) {
  const std::string path = ToUtf8(t, java_path);
  int64_t fd = OpenFile(t, path.c_str(), flags, DEFFILEMODE);
  if (struct stat status = {};
      fd >= 0 && SystemCall(t, [&] { return fstat(static_cast<int>(fd), &status); }) == 0 &&
      S_ISDIR(status.st_mode)) {
    close(static_cast<int>(std::exchange(fd, -EISDIR)));
  }
  if (fd < 0) Raise("java/io/FileNotFoundException", "{} ({})", path, ErrorText(fd));
  const Local descriptor(t, StreamDescriptorOf(t, stream));
  descriptor_fd.Set(t, descriptor, static_cast<int32_t>(fd));
  KnownField<bool>("append").Set(t, descriptor, (flags & O_APPEND) != 0);
}

int32_t Read(Thread& t, Handle stream, std::span<uint8_t> buffer) {
  iovec part = {buffer.data(), buffer.size()};
  return static_cast<int32_t>(
      OrThrow(ReadFrom(t, FdOf(t, stream), {&part, 1}, Interruptible::kNo)));
}

void Write(Thread& t, Handle stream, Bytes bytes) {
  while (!bytes.empty()) {
    iovec part = {const_cast<uint8_t*>(bytes.data()), bytes.size()};
    bytes = bytes.subspan(OrThrow(WriteTo(t, FdOf(t, stream), {&part, 1}, Interruptible::kNo)));
  }
}

void WriteByte(Thread& t, Handle stream, int32_t value) {
  Write(t, stream, std::array{static_cast<uint8_t>(value)});
}

void WriteArray(Thread& t, Handle stream, Handle array, int32_t index, int32_t count) {
  CheckRange(array, index, count);
  for (int32_t part = 0; count > 0; index += part, count -= part) {
    Write(t, stream, ReadBytes(t, array, index, part = std::min(count, kMaxTransfer)));
  }
}

int64_t Seek(Thread& t, Handle stream, int64_t offset, int whence) {
  const int fd = FdOf(t, stream);
  return OrThrow(SystemCall(t, [&] { return lseek(fd, offset, whence); }));
}

int64_t Length(Thread& t, Handle stream) {
  const int fd = FdOf(t, stream);
  struct stat status = {};
  IoCall(t, [&] { return fstat(fd, &status); });
  return status.st_size;
}

int32_t Available(Thread& t, Handle stream) {
  const int fd = FdOf(t, stream);
  struct stat status = {};
  if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode)) {
    return static_cast<int32_t>(
        std::clamp<int64_t>(status.st_size - Seek(t, stream, 0, SEEK_CUR), 0, INT32_MAX));
  }
  int count = 0;
  return ioctl(fd, FIONREAD, &count) == 0 ? count : 0;
}

NativesOfClass& AddReading(NativesOfClass& natives) {
  return natives
      .Add("read0",
           [](Thread& t, Handle self) {
             uint8_t byte = 0;
             return Read(t, self, {&byte, 1}) == 0 ? -1 : byte;
           })
      .Add("readBytes", [](Thread& t, Handle self, Handle array, int32_t index, int32_t count) {
        CheckRange(array, index, count);
        if (count == 0) return 0;
        std::vector<uint8_t> buffer = NewBuffer(t, std::min(count, kMaxTransfer));
        const int32_t got = Read(t, self, buffer);
        CopyBytes(t, BytesAt::Element(array, index), BytesAt::Outside(buffer.data()), got);
        return got == 0 ? -1 : got;
      });
}

void AddDescriptorNatives(Natives& natives) {
  natives.Of("java/io/FileDescriptor")
      .Add("getHandle", [](Thread&, int32_t) -> int64_t { return -1; })
      .Add("getAppend",
           [](Thread&, int32_t fd) { return (std::max(fcntl(fd, F_GETFL), 0) & O_APPEND) != 0; })
      .Add("sync",
           [](Thread& t, Handle self) {
             const int fd = FdIn(t, self);
             if (SystemCall(t, [fd] { return fsync(fd); }) < 0)
               Raise("java/io/SyncFailedException", "sync failed");
           })
      .Add("close0", [](Thread& t, Handle self) {
        const int fd = FdIn(t, self);
        descriptor_fd.Set(t, self, -1);
        if (fd != -1) OrThrow(CloseDescriptor(t, fd));
      });
  natives.Of("java/io/FileCleanable").Add("cleanupClose0", [](Thread& t, int32_t fd, int64_t) {
    if (fd != -1) OrThrow(CloseDescriptor(t, fd));
  });
  // System.console() is null, as it is on any JVM whose streams are redirected.
  natives.Of("java/io/Console").AddConstants({{"encoding", 0}, {"istty", false}, {"ttyStatus", 0}});
}

const NativeGroup kStreamNatives([](Natives& natives) {
  const auto position = [](Thread& t, Handle self) { return Seek(t, self, 0, SEEK_CUR); };
  AddReading(natives.Of("java/io/FileInputStream"))
      .Add("open0", [](Thread& t, Handle self, Handle path) { Open(t, self, path, O_RDONLY); })
      .Add("length0", kCalls<Length>)
      .Add("position0", position)
      .Add("available0", kCalls<Available>)
      .Add("skip0", [](Thread& t, Handle self, int64_t count) {
        const int64_t from = Seek(t, self, 0, SEEK_CUR);
        return Seek(t, self, count, SEEK_CUR) - from;
      });

  natives.Of("java/io/FileOutputStream")
      .Add("open0",
           [](Thread& t, Handle self, Handle path, bool append) {
             Open(t, self, path, O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC));
           })
      .Add("write", [](Thread& t, Handle self, int32_t value, bool) { WriteByte(t, self, value); })
      .Add("writeBytes", [](Thread& t, Handle self, Handle array, int32_t index, int32_t count,
                            bool) { WriteArray(t, self, array, index, count); });

  AddReading(natives.Of("java/io/RandomAccessFile"))
      .Add("open0",
           [](Thread& t, Handle self, Handle path, int32_t mode) {
             const int sync = (mode & kSync) != 0 ? O_SYNC : (mode & kDataSync) != 0 ? O_DSYNC : 0;
             Open(t, self, path, (mode & kReadWrite) != 0 ? O_RDWR | O_CREAT | sync : O_RDONLY);
           })
      .Add("write0", kCalls<WriteByte>)
      .Add("writeBytes", kCalls<WriteArray>)
      .Add("length", kCalls<Length>)
      .Add("getFilePointer", position)
      .Add("seek0", [](Thread& t, Handle self, int64_t offset) { Seek(t, self, offset, SEEK_SET); })
      .Add("setLength", [](Thread& t, Handle self, int64_t size) {
        const int fd = FdOf(t, self);
        IoCall(t, [&] { return ftruncate(fd, size); });
        if (Seek(t, self, 0, SEEK_CUR) > size) Seek(t, self, size, SEEK_SET);
      });
  AddDescriptorNatives(natives);
});

}  // namespace
}  // namespace kelpie::vm

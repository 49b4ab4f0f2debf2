// java.io.File.

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <filesystem>

#include "vm/natives/natives.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

constinit KnownField<Ref> file_path("path");

// FileSystem's attributes, and its kinds of space. Its kinds of access are those of access().
constexpr int32_t kExists = 1;
constexpr int32_t kRegular = 2;
constexpr int32_t kDirectory = 4;
constexpr int32_t kTotalSpace = 0;
constexpr int32_t kFreeSpace = 1;

std::string PathOf(Thread& t, Handle file) { return ToUtf8(t, Local(t, file_path.Get(t, *file))); }

bool Succeeds(Thread& t, Handle file, const std::function<int(const char*)>& call) {
  const std::string path = PathOf(t, file);
  return SystemCall(t, [&] { return call(path.c_str()); }) >= 0;
}

// All zeros if there is no such file.
struct stat StatusOfFile(Thread& t, Handle file) {
  struct stat status = {};
  Succeeds(t, file, [&](const char* path) { return stat(path, &status); });
  return status;
}

bool SetPermission(Thread& t, Handle file, mode_t bits, bool enable) {
  const mode_t mode = StatusOfFile(t, file).st_mode;
  return Succeeds(
      t, file, [&](const char* path) { return chmod(path, enable ? mode | bits : mode & ~bits); });
}

std::string Canonical(Thread& t, Handle java_path) {
  std::filesystem::path path = ToUtf8(t, java_path);
  std::error_code error;
  RunOnCarrier(t, [&] {
    const std::filesystem::path resolved = std::filesystem::weakly_canonical(path, error);
    path = error ? path.lexically_normal() : resolved;
  });
  if (error == std::errc::filename_too_long || error == std::errc::too_many_symbolic_link_levels)
    Raise(kIoException, "{}", error.message());
  return path.has_filename() ? path : path.parent_path();
}

Ref List(Thread& t, Handle directory) {
  std::error_code error;
  const std::vector<std::string> names = ListFolder(t, PathOf(t, directory).c_str(), error);
  return error ? Ref() : NewStrings(t, names);
}

bool CreateNew(Thread& t, Handle java_path) {
  const std::string path = ToUtf8(t, java_path);
  const int64_t fd = SystemCall(
      t, [&] { return open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666); });
  return fd != -EEXIST && close(static_cast<int>(OrThrow(fd))) == 0;
}

int64_t SpaceOf(Thread& t, Handle file, int32_t kind) {
  struct statvfs volume = {};
  Succeeds(t, file, [&](const char* path) { return statvfs(path, &volume); });
  return static_cast<int64_t>(volume.f_frsize * (kind == kTotalSpace  ? volume.f_blocks
                                                 : kind == kFreeSpace ? volume.f_bfree
                                                                      : volume.f_bavail));
}

const NativeGroup kFileNatives([](Natives& natives) {
  natives.Of("java/io/UnixFileSystem")
      .Add("canonicalize0", kCallsWithoutThis<Canonical>)
      .Add("createFileExclusively", kCallsWithoutThis<CreateNew>)
      .Add("list", kCallsWithoutThis<List>)
      .Add("getSpace", kCallsWithoutThis<SpaceOf>)
      .Add("getNameMax0", [](Thread&, Handle, Handle) -> int64_t { return NAME_MAX; })
      .Add("getLength",
           [](Thread& t, Handle, Handle file) -> int64_t { return StatusOfFile(t, file).st_size; })
      .Add("getBooleanAttributes0",
           [](Thread& t, Handle, Handle file) {
             const mode_t mode = StatusOfFile(t, file).st_mode;
             return (mode != 0 ? kExists : 0) | (S_ISREG(mode) ? kRegular : 0) |
                    (S_ISDIR(mode) ? kDirectory : 0);
           })
      .Add("getLastModifiedTime",
           [](Thread& t, Handle, Handle file) -> int64_t {
             const timespec time = StatusOfFile(t, file).st_mtim;
             return time.tv_sec * 1000 + time.tv_nsec / gc::kMillisecond;
           })
      .Add("setLastModifiedTime",
           [](Thread& t, Handle, Handle file, int64_t millis) {
             const std::array<timespec, 2> times = {
                 {{0, UTIME_OMIT}, {millis / 1000, millis % 1000 * gc::kMillisecond}}};
             return Succeeds(t, file, [&](const char* path) {
               return utimensat(AT_FDCWD, path, times.data(), 0);
             });
           })
      .Add("checkAccess",
           [](Thread& t, Handle, Handle file, int32_t kind) {
             return Succeeds(t, file, [&](const char* path) { return access(path, kind); });
           })
      .Add("setPermission",
           [](Thread& t, Handle, Handle file, int32_t kind, bool enable, bool owner_only) {
             return SetPermission(t, file, kind * (owner_only ? 0100 : 0111), enable);
           })
      .Add("setReadOnly",
           [](Thread& t, Handle, Handle file) { return SetPermission(t, file, 0222, false); })
      .Add("delete0",
           [](Thread& t, Handle, Handle file) {
             return Succeeds(t, file, [](const char* path) { return std::remove(path); });
           })
      .Add("createDirectory",
           [](Thread& t, Handle, Handle file) {
             return Succeeds(t, file, [](const char* path) { return mkdir(path, 0777); });
           })
      .Add("rename0", [](Thread& t, Handle, Handle from, Handle to) {
        const std::string target = PathOf(t, to);
        return Succeeds(t, from,
                        [&](const char* path) { return std::rename(path, target.c_str()); });
      });
});

}  // namespace
}  // namespace kelpie::vm

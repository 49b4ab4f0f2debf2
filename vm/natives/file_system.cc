// The file system of java.nio.file, which passes paths as the addresses of C strings.

#include <dirent.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/posix.h"
#include "vm/runtime/calls.h"
#include "vm/runtime/copying.h"
#include "vm/runtime/exceptions.h"
#include "vm/runtime/vm.h"

namespace kelpie::vm {
namespace {

// Of the optional calls that UnixNativeDispatcher asks about, we offer these two.
constexpr int32_t kHasFutimes = 1 << 2;
constexpr int32_t kHasFutimens = 1 << 3;

const char* Path(int64_t address) { return gc::At<const char>(address); }

int64_t OrThrowUnix(Thread& t, int64_t result) {
  if (result < 0)
    Throw(t, Construct(t, "sun/nio/fs/UnixException", "(I)V", static_cast<int32_t>(-result)));
  return result;
}

int32_t Run(Thread& t, const std::function<int64_t()>& call) {
  return static_cast<int32_t>(OrThrowUnix(t, SystemCall(t, call)));
}

void Stat(Thread& t, Handle attributes, const std::function<int(struct stat*)>& call) {
  struct stat s = {};
  Run(t, [&] { return call(&s); });
  const std::initializer_list<std::pair<const char*, uint64_t>> values = {
      {"st_mode", s.st_mode},
      {"st_ino", s.st_ino},
      {"st_dev", s.st_dev},
      {"st_rdev", s.st_rdev},
      {"st_nlink", s.st_nlink},
      {"st_uid", s.st_uid},
      {"st_gid", s.st_gid},
      {"st_size", s.st_size},
      {"st_atime_sec", s.st_atim.tv_sec},
      {"st_atime_nsec", s.st_atim.tv_nsec},
      {"st_mtime_sec", s.st_mtim.tv_sec},
      {"st_mtime_nsec", s.st_mtim.tv_nsec},
      {"st_ctime_sec", s.st_ctim.tv_sec},
      {"st_ctime_nsec", s.st_ctim.tv_nsec}};
  for (const auto& [name, value] : values) {
    const Field& field = *attributes.klass().FindField(name);
    StoreBits(t, *attributes, field.offset, field.kind(), value);
  }
}

// For a call that fills a buffer with a path.
Ref PathResult(Thread& t, const std::function<int64_t(char*)>& call) {
  std::string buffer(PATH_MAX + 1, '\0');
  Run(t, [&] { return call(buffer.data()); });
  return NewBytes(t, BytesOf(buffer).first(buffer.find('\0')));
}

void SetTimes(Thread& t, int fd, const char* path, int64_t accessed, int64_t modified,
              gc::Nanos unit) {
  const int64_t per_second = gc::kSecond / unit;
  const std::array<timespec, 2> times = {{{accessed / per_second, accessed % per_second * unit},
                                          {modified / per_second, modified % per_second * unit}}};
  Run(t, [&] {
    return path != nullptr ? utimensat(AT_FDCWD, path, times.data(), 0)
                           : futimens(fd, times.data());
  });
}

Ref NextEntry(Thread& t, DIR* directory) {
  const dirent* entry = nullptr;
  Run(t, [&] {
    errno = 0;
    entry = readdir(directory);
    return entry == nullptr && errno != 0 ? -1 : 0;
  });
  return entry != nullptr ? NewBytes(t, BytesOf(entry->d_name)) : Ref();
}

template <typename Entry, typename Id>
Ref NameOfId(Thread& t, int (*look_up)(Id, Entry*, char*, size_t, Entry**), char* Entry::* name,
             int32_t id) {
  Entry entry{};
  Entry* found = nullptr;
  std::string buffer(16 * gc::kKiB, '\0');
  t.vm().scheduler.Block(t, [&] { look_up(id, &entry, buffer.data(), buffer.size(), &found); });
  OrThrowUnix(t, found != nullptr ? 0 : -ENOENT);
  return NewBytes(t, BytesOf(entry.*name));
}

void AddAttributeNatives(NativesOfClass& natives) {
  natives
      .Add("stat0",
           [](Thread& t, int64_t path, Handle out) {
             Stat(t, out, [=](struct stat* s) { return stat(Path(path), s); });
           })
      .Add("lstat0",
           [](Thread& t, int64_t path, Handle out) {
             Stat(t, out, [=](struct stat* s) { return lstat(Path(path), s); });
           })
      .Add("fstat", [](Thread& t, int32_t fd,
                       Handle out) { Stat(t, out, [=](struct stat* s) { return fstat(fd, s); }); })
      .Add("stat1",
           [](Thread& t, int64_t path) {
             struct stat status = {};
             SystemCall(t, [&] { return stat(Path(path), &status); });
             return static_cast<int32_t>(status.st_mode);
           })
      .Add("exists0",
           [](Thread& t, int64_t path) {
             return SystemCall(t, [=] { return access(Path(path), F_OK); }) == 0;
           })
      .Add("access0", [](Thread& t, int64_t path,
                         int32_t mode) { Run(t, [=] { return access(Path(path), mode); }); })
      .Add("chmod0", [](Thread& t, int64_t path,
                        int32_t mode) { Run(t, [=] { return chmod(Path(path), mode); }); })
      .Add("fchmod",
           [](Thread& t, int32_t fd, int32_t mode) { Run(t, [=] { return fchmod(fd, mode); }); })
      .Add("chown0", [](Thread& t, int64_t path, int32_t user,
                        int32_t group) { Run(t, [=] { return chown(Path(path), user, group); }); })
      .Add("fchown", [](Thread& t, int32_t fd, int32_t user,
                        int32_t group) { Run(t, [=] { return fchown(fd, user, group); }); })
      .Add("utimes0", [](Thread& t, int64_t path, int64_t a,
                         int64_t m) { SetTimes(t, -1, Path(path), a, m, gc::kMicrosecond); })
      .Add("futimes", [](Thread& t, int32_t fd, int64_t a,
                         int64_t m) { SetTimes(t, fd, nullptr, a, m, gc::kMicrosecond); })
      .Add("futimens",
           [](Thread& t, int32_t fd, int64_t a, int64_t m) { SetTimes(t, fd, nullptr, a, m, 1); })
      .Add("getpwuid",
           [](Thread& t, int32_t id) { return NameOfId(t, getpwuid_r, &passwd::pw_name, id); })
      .Add("getgrgid",
           [](Thread& t, int32_t id) { return NameOfId(t, getgrgid_r, &group::gr_name, id); });
}

void AddDirectoryNatives(NativesOfClass& natives) {
  natives
      .Add("getcwd",
           [](Thread& t) {
             return PathResult(t,
                               [](char* out) { return getcwd(out, PATH_MAX) != nullptr ? 0 : -1; });
           })
      .Add("realpath0",
           [](Thread& t, int64_t path) {
             return PathResult(
                 t, [=](char* out) { return realpath(Path(path), out) != nullptr ? 0 : -1; });
           })
      .Add("readlink0",
           [](Thread& t, int64_t path) {
             return PathResult(t, [=](char* out) { return readlink(Path(path), out, PATH_MAX); });
           })
      .Add("link0", [](Thread& t, int64_t from,
                       int64_t to) { Run(t, [=] { return link(Path(from), Path(to)); }); })
      .Add("symlink0", [](Thread& t, int64_t from,
                          int64_t to) { Run(t, [=] { return symlink(Path(from), Path(to)); }); })
      .Add("rename0", [](Thread& t, int64_t from,
                         int64_t to) { Run(t, [=] { return std::rename(Path(from), Path(to)); }); })
      .Add("unlink0", [](Thread& t, int64_t path) { Run(t, [=] { return unlink(Path(path)); }); })
      .Add("mkdir0", [](Thread& t, int64_t path,
                        int32_t mode) { Run(t, [=] { return mkdir(Path(path), mode); }); })
      .Add("rmdir0", [](Thread& t, int64_t path) { Run(t, [=] { return rmdir(Path(path)); }); })
      .Add("readdir",
           [](Thread& t, int64_t directory) { return NextEntry(t, gc::At<DIR>(directory)); })
      .Add("closedir",
           [](Thread& t, int64_t directory) {
             Run(t, [=] { return closedir(gc::At<DIR>(directory)); });
           })
      .Add("opendir0", [](Thread& t, int64_t path) {
        return OrThrowUnix(
            t, SystemCall(t, [=]() -> int64_t {
              const DIR* directory = opendir(Path(path));
              return directory != nullptr ? static_cast<int64_t>(gc::AddressOf(directory)) : -1;
            }));
      });
}

void AddExtendedAttributeNatives(NativesOfClass& natives) {
  natives
      .Add("flistxattr",
           [](Thread& t, int32_t fd, int64_t to, int32_t size) {
             return Run(t, [=] { return flistxattr(fd, gc::At<char>(to), size); });
           })
      .Add("fgetxattr0",
           [](Thread& t, int32_t fd, int64_t name, int64_t to, int32_t size) {
             return Run(t, [=] { return fgetxattr(fd, Path(name), gc::At<void>(to), size); });
           })
      .Add("fsetxattr0",
           [](Thread& t, int32_t fd, int64_t name, int64_t from, int32_t size) {
             Run(t, [=] { return fsetxattr(fd, Path(name), gc::At<void>(from), size, 0); });
           })
      .Add("fremovexattr0", [](Thread& t, int32_t fd, int64_t name) {
        Run(t, [=] { return fremovexattr(fd, Path(name)); });
      });
}

void CopyFile(Thread& t, int to, int from) {
  std::vector<uint8_t> buffer(128 * gc::kKiB);
  while (const int32_t count = Run(t, [&] { return read(from, buffer.data(), buffer.size()); })) {
    for (int32_t done = 0; done < count;)
      done += Run(t, [&] { return write(to, &buffer[done], count - done); });
  }
}

}  // namespace

void AddFileSystemNatives(Natives& natives) {
  NativesOfClass& dispatcher = natives.Of("sun/nio/fs/UnixNativeDispatcher");
  dispatcher.Add("init", [](Thread&) { return kHasFutimes | kHasFutimens; })
      .Add("strerror",
           [](Thread& t, int32_t error) { return NewBytes(t, BytesOf(ErrorText(-error))); })
      .Add("open0",
           [](Thread& t, int64_t path, int32_t flags, int32_t mode) {
             return Run(t, [=] { return open(Path(path), flags | O_CLOEXEC, mode); });
           })
      .Add("dup", [](Thread& t, int32_t fd) { return Run(t, [=] { return dup(fd); }); })
      .Add("close0", [](Thread& t, int32_t fd) { CloseDescriptor(t, fd); })
      .Add("read",
           [](Thread& t, int32_t fd, int64_t to, int32_t count) {
             return Run(t, [=] { return read(fd, gc::At<void>(to), count); });
           })
      .Add("write", [](Thread& t, int32_t fd, int64_t from, int32_t count) {
        return Run(t, [=] { return write(fd, gc::At<void>(from), count); });
      });
  AddAttributeNatives(dispatcher);
  AddDirectoryNatives(dispatcher);
  AddExtendedAttributeNatives(dispatcher);
  natives.Of("sun/nio/fs/LinuxNativeDispatcher").Ignore({"init"});
  natives.Of("sun/nio/fs/UnixCopyFile")
      .Add("transfer", [](Thread& t, int32_t to, int32_t from, int64_t) { CopyFile(t, to, from); });
}

}  // namespace kelpie::vm

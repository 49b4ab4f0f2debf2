// The file system of java.nio.file, which passes paths as the addresses of C strings.

#include <dirent.h>
#include <fcntl.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/os/descriptors.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

// UnixNativeDispatcher's bits for openat(), futimes(), futimens(), lutimes() and extended
// attributes; and for the time of a file's birth.
constexpr int32_t kOptionalCalls = 0b11'1110;
constexpr int32_t kHasBirthTime = 1 << 16;

const char* Path(int64_t address) { return gc::At<const char>(address); }

// The parameters are those of statx(2).
void Stat(Thread& t, int32_t folder, const char* path, int32_t flags, Handle attributes) {
  struct statx s = {};
  UnixCall(t, [&] {
    return statx(folder, path, flags | AT_NO_AUTOMOUNT, STATX_BASIC_STATS | STATX_BTIME, &s);
  });
  SetFields(t, attributes,
            {{"st_mode", s.stx_mode},
             {"st_ino", s.stx_ino},
             {"st_dev", makedev(s.stx_dev_major, s.stx_dev_minor)},
             {"st_rdev", makedev(s.stx_rdev_major, s.stx_rdev_minor)},
             {"st_nlink", s.stx_nlink},
             {"st_uid", s.stx_uid},
             {"st_gid", s.stx_gid},
             {"st_size", s.stx_size},
             {"st_atime_sec", s.stx_atime.tv_sec},
             {"st_atime_nsec", s.stx_atime.tv_nsec},
             {"st_mtime_sec", s.stx_mtime.tv_sec},
             {"st_mtime_nsec", s.stx_mtime.tv_nsec},
             {"st_ctime_sec", s.stx_ctime.tv_sec},
             {"st_ctime_nsec", s.stx_ctime.tv_nsec}});
  const statx_timestamp birth = (s.stx_mask & STATX_BTIME) != 0 ? s.stx_btime : s.stx_mtime;
  SetFields(t, attributes, {{"st_birthtime_sec", birth.tv_sec}});
  // Early updates of JDK 17 lack this one.
  if (attributes.klass().FindField("st_birthtime_nsec") != nullptr)
    SetFields(t, attributes, {{"st_birthtime_nsec", birth.tv_nsec}});
}

// For a call that returns a pointer, or null if it fails.
int64_t Open(Thread& t, const std::function<void*()>& call) {
  return OrThrowUnix(t, SystemCall(t, [&] {
                       const void* opened = call();
                       return opened != nullptr ? static_cast<int64_t>(gc::AddressOf(opened)) : -1;
                     }));
}

// For a call that fills a buffer with a path.
Ref PathResult(Thread& t, const std::function<int64_t(char*)>& call) {
  std::string buffer(PATH_MAX + 1, '\0');
  UnixCall(t, [&] { return call(buffer.data()); });
  return NewBytes(t, BytesOf(buffer).first(buffer.find('\0')));
}

void SetTimes(Thread& t, int fd, const char* path, int64_t accessed, int64_t modified,
              gc::Nanos unit, int flags = 0) {
  const int64_t per_second = gc::kSecond / unit;
  const std::array<timespec, 2> times = {{{accessed / per_second, accessed % per_second * unit},
                                          {modified / per_second, modified % per_second * unit}}};
  UnixCall(t, [&] {
    return path != nullptr ? utimensat(AT_FDCWD, path, times.data(), flags)
                           : futimens(fd, times.data());
  });
}

Ref NextEntry(Thread& t, int64_t directory) {
  const dirent* entry = nullptr;
  UnixCall(t, [&] {
    errno = 0;
    entry = readdir(gc::At<DIR>(directory));
    return entry == nullptr && errno != 0 ? -1 : 0;
  });
  return entry != nullptr ? NewBytes(t, BytesOf(entry->d_name)) : Ref();
}

void AddAttributeNatives(NativesOfClass& natives) {
  natives
      .Add("stat0",
           [](Thread& t, int64_t path, Handle out) { Stat(t, AT_FDCWD, Path(path), 0, out); })
      .Add("lstat0", [](Thread& t, int64_t path,
                        Handle out) { Stat(t, AT_FDCWD, Path(path), AT_SYMLINK_NOFOLLOW, out); })
      .Add("fstat", [](Thread& t, int32_t fd, Handle out) { Stat(t, fd, "", AT_EMPTY_PATH, out); })
      .Add("fstatat0", [](Thread& t, int32_t folder, int64_t path, int32_t flags,
                          Handle out) { Stat(t, folder, Path(path), flags, out); })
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
      .Add("access0", kUnixCall<void, access, int64_t, int32_t>)
      .Add("chmod0", kUnixCall<void, chmod, int64_t, int32_t>)
      .Add("fchmod", kUnixCall<void, fchmod, int32_t, int32_t>)
      .Add("chown0", kUnixCall<void, chown, int64_t, int32_t, int32_t>)
      .Add("fchown", kUnixCall<void, fchown, int32_t, int32_t, int32_t>)
      .Add("utimes0", [](Thread& t, int64_t path, int64_t a,
                         int64_t m) { SetTimes(t, -1, Path(path), a, m, gc::kMicrosecond); })
      .Add("lutimes0",
           [](Thread& t, int64_t path, int64_t a, int64_t m) {
             SetTimes(t, -1, Path(path), a, m, gc::kMicrosecond, AT_SYMLINK_NOFOLLOW);
           })
      .Add("futimes", [](Thread& t, int32_t fd, int64_t a,
                         int64_t m) { SetTimes(t, fd, nullptr, a, m, gc::kMicrosecond); })
      .Add("futimens",
           [](Thread& t, int32_t fd, int64_t a, int64_t m) { SetTimes(t, fd, nullptr, a, m, 1); })
      .Add("lchown0", kUnixCall<void, lchown, int64_t, int32_t, int32_t>);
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
      .Add("link0", kUnixCall<void, link, int64_t, int64_t>)
      .Add("symlink0", kUnixCall<void, symlink, int64_t, int64_t>)
      .Add("rename0", kUnixCall<void, std::rename, int64_t, int64_t>)
      .Add("renameat0", kUnixCall<void, renameat, int32_t, int64_t, int32_t, int64_t>)
      .Add("unlinkat0", kUnixCall<void, unlinkat, int32_t, int64_t, int32_t>)
      .Add("fdopendir",
           [](Thread& t, int32_t fd) { return Open(t, [=] { return fdopendir(fd); }); })
      .Add("unlink0", kUnixCall<void, unlink, int64_t>)
      .Add("mkdir0", kUnixCall<void, mkdir, int64_t, int32_t>)
      .Add("rmdir0", kUnixCall<void, rmdir, int64_t>)
      .Add("readdir", kCalls<NextEntry>)
      .Add("closedir",
           [](Thread& t, int64_t directory) {
             UnixCall(t, [=] { return Closed(closedir(gc::At<DIR>(directory))); });
           })
      .Add("mknod0",
           [](Thread& t, int64_t path, int32_t mode, int64_t device) {
             UnixCall(t, [=] { return mknod(Path(path), mode, device); });
           })
      .Add("opendir0",
           [](Thread& t, int64_t path) { return Open(t, [=] { return opendir(Path(path)); }); });
}

void AddExtendedAttributeNatives(NativesOfClass& natives) {
  natives.Add("flistxattr", kUnixCall<int32_t, flistxattr, int32_t, int64_t, int32_t>)
      .Add("fgetxattr0", kUnixCall<int32_t, fgetxattr, int32_t, int64_t, int64_t, int32_t>)
      .Add("fsetxattr0",
           [](Thread& t, int32_t fd, int64_t name, int64_t from, int32_t size) {
             UnixCall(t, [=] { return fsetxattr(fd, Path(name), gc::At<void>(from), size, 0); });
           })
      .Add("fremovexattr0", kUnixCall<void, fremovexattr, int32_t, int64_t>);
}

int32_t NextMount(Thread& t, int64_t table, Handle out, int64_t buffer, int32_t size) {
  mntent entry{};
  const int64_t found = SystemCall(t, [&] {
    return getmntent_r(gc::At<std::FILE>(table), &entry, gc::At<char>(buffer), size) != nullptr;
  });
  if (found == 0) return -1;
  for (const auto& [name, text] : {std::pair("name", entry.mnt_fsname),
                                   {"dir", entry.mnt_dir},
                                   {"fstype", entry.mnt_type},
                                   {"opts", entry.mnt_opts}}) {
    KnownField<Ref>(name).Set(t, out, NewBytes(t, BytesOf(text)));
  }
  return 0;
}

void AddFileStoreNatives(Natives& natives) {
  using Table = std::FILE;
  natives.Of("sun/nio/fs/UnixNativeDispatcher")
      .Add("rewind",
           [](Thread&, int64_t table) {
             std::ignore = std::fseek(gc::At<Table>(table), 0, SEEK_SET);
           })
      .Add("getlinelen",
           [](Thread& t, int64_t table) {
             char* line = nullptr;
             size_t room = 0;
             ssize_t length = 0;
             RunOnCarrier(t, [&] { length = getline(&line, &room, gc::At<Table>(table)); });
             std::free(line);
             return static_cast<int32_t>(length);
           })
      .Add("statvfs0", [](Thread& t, int64_t path, Handle out) {
        struct statvfs s = {};
        UnixCall(t, [&] { return statvfs(Path(path), &s); });
        SetFields(t, out,
                  {{"f_frsize", s.f_frsize},
                   {"f_blocks", s.f_blocks},
                   {"f_bfree", s.f_bfree},
                   {"f_bavail", s.f_bavail}});
      });
  natives.Of("sun/nio/fs/LinuxNativeDispatcher")
      .Ignore({"init"})
      .Add("setmntent0",
           [](Thread& t, int64_t path, int64_t mode) {
             return Open(t, [=] { return setmntent(Path(path), Path(mode)); });
           })
      .Add("endmntent", [](Thread&, int64_t table) { endmntent(gc::At<Table>(table)); })
      .Add("getmntent0", kCalls<NextMount>);
}

// If there is a `cancelled`, another thread sets it to end the copy.
void CopyFile(Thread& t, int to, int from, int64_t cancelled) {
  std::vector<uint8_t> buffer(128 * gc::kKiB);
  while (const int32_t count =
             UnixCall(t, [&] { return read(from, buffer.data(), buffer.size()); })) {
    if (cancelled != 0 && std::atomic_ref(*gc::At<int32_t>(cancelled)).load() != 0)
      OrThrowUnix(t, -ECANCELED);
    for (int32_t done = 0; done < count;)
      done += UnixCall(t, [&] { return write(to, &buffer[done], count - done); });
  }
}

const NativeGroup kFileSystemNatives([](Natives& natives) {
  NativesOfClass& dispatcher = natives.Of("sun/nio/fs/UnixNativeDispatcher");
  dispatcher.Add("init", [](Thread&) { return kOptionalCalls | kHasBirthTime; })
      .Add("strerror",
           [](Thread& t, int32_t error) { return NewBytes(t, BytesOf(ErrorText(-error))); })
      .Add("open0",
           [](Thread& t, int64_t path, int32_t flags, int32_t mode) {
             return static_cast<int32_t>(OrThrowUnix(t, OpenFile(t, Path(path), flags, mode)));
           })
      .Add("openat0",
           [](Thread& t, int32_t folder, int64_t path, int32_t flags, int32_t mode) {
             return static_cast<int32_t>(
                 OrThrowUnix(t, OpenFile(t, Path(path), flags, mode, folder)));
           })
      .Add("dup", kUnixCall<int32_t, dup, int32_t>)
      .Add("close0", [](Thread& t, int32_t fd) { CloseDescriptor(t, fd); })
      .Add("read",
           [](Thread& t, int32_t fd, int64_t to, int32_t count) {
             return UnixCall(t, [=] { return read(fd, gc::At<void>(to), count); });
           })
      .Add("write", [](Thread& t, int32_t fd, int64_t from, int32_t count) {
        return UnixCall(t, [=] { return write(fd, gc::At<void>(from), count); });
      });
  AddAttributeNatives(dispatcher);
  AddDirectoryNatives(dispatcher);
  AddExtendedAttributeNatives(dispatcher);
  AddFileStoreNatives(natives);
  natives.Of("sun/nio/fs/UnixCopyFile").Add("transfer", kCalls<CopyFile>);
});

}  // namespace
}  // namespace kelpie::vm

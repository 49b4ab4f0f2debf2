// The file system of java.nio.file, which passes paths as the addresses of C strings.

#include <dirent.h>
#include <fcntl.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "vm/natives/descriptors.h"
#include "vm/natives/natives.h"
#include "vm/natives/posix.h"
#include "vm/runtime/copying.h"

namespace kelpie::vm {
namespace {

// Of the optional calls that UnixNativeDispatcher asks about, we offer these two.
constexpr int32_t kHasFutimes = 1 << 2;
constexpr int32_t kHasFutimens = 1 << 3;

const char* Path(int64_t address) { return gc::At<const char>(address); }

// `File` is the address of a path, or a descriptor.
template <auto kCall, typename File>
void Stat(Thread& t, File file, Handle attributes) {
  struct stat s = {};
  UnixCall(t, [&] { return kCall(ArgumentForC(file), &s); });
  SetFields(t, attributes,
            {{"st_mode", s.st_mode},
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
             {"st_ctime_nsec", s.st_ctim.tv_nsec}});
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
              gc::Nanos unit) {
  const int64_t per_second = gc::kSecond / unit;
  const std::array<timespec, 2> times = {{{accessed / per_second, accessed % per_second * unit},
                                          {modified / per_second, modified % per_second * unit}}};
  UnixCall(t, [&] {
    return path != nullptr ? utimensat(AT_FDCWD, path, times.data(), 0)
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
  natives.Add("stat0", kCalls<Stat<stat, int64_t>>)
      .Add("lstat0", kCalls<Stat<lstat, int64_t>>)
      .Add("fstat", kCalls<Stat<fstat, int32_t>>)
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

}  // namespace

void AddFileSystemNatives(Natives& natives) {
  NativesOfClass& dispatcher = natives.Of("sun/nio/fs/UnixNativeDispatcher");
  dispatcher.Add("init", [](Thread&) { return kHasFutimes | kHasFutimens; })
      .Add("strerror",
           [](Thread& t, int32_t error) { return NewBytes(t, BytesOf(ErrorText(-error))); })
      .Add("open0",
           [](Thread& t, int64_t path, int32_t flags, int32_t mode) {
             return static_cast<int32_t>(OrThrowUnix(t, OpenFile(t, Path(path), flags, mode)));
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
}

}  // namespace kelpie::vm

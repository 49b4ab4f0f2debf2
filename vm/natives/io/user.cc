// Unix users and groups, and the files that hold a user's preferences.

#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "vm/natives/natives.h"
#include "vm/natives/os/posix.h"

namespace kelpie::vm {
namespace {

// A passwd or a group, with the strings that it points to.
template <typename Entry>
struct Account {
  template <typename Key>
  Account(Thread& t, int (*look_up)(Key, Entry*, char*, size_t, Entry**),
          std::type_identity_t<Key> key) {
    RunOnCarrier(t, [&] { look_up(key, &entry, strings.data(), strings.size(), &found); });
  }

  Entry entry{};
  Entry* found = nullptr;
  std::vector<char> strings = std::vector<char>(64 * gc::kKiB);
};

template <typename Entry>
Ref NameOf(Thread& t, const Account<Entry>& account, char* Entry::* name) {
  OrThrowUnix(t, account.found != nullptr ? 0 : -ENOENT);
  return NewBytes(t, BytesOf(account.entry.*name));
}

void DescribeUser(Thread& t, Handle out) {
  std::vector<gid_t> groups(getgroups(0, nullptr));
  groups.resize(std::max(0, getgroups(static_cast<int>(groups.size()), groups.data())));
  const Local array(t, NewArray(t, Kind::kLong, groups.size()));
  for (size_t i = 0; i < groups.size(); ++i) SetElement<int64_t>(t, array, i, groups[i]);
  const Account user(t, getpwuid_r, getuid());
  SetFields(t, out,
            {{"groups", (*array).address()},
             {"uid", getuid()},
             {"gid", user.found != nullptr ? user.entry.pw_gid : getgid()}});
  KnownField<Ref>("username").Set(t, out, NameOfUser(t, getuid()));
}

// Returns a descriptor, or zero and then an errno.
Ref LockFile(Thread& t, Handle java_path, int32_t permissions, bool shared) {
  const std::string path = ToUtf8(t, java_path);
  const int fd =
      open(path.c_str(), O_CLOEXEC | (shared ? O_RDONLY : O_WRONLY | O_CREAT), permissions);
  struct flock whole = {.l_type = static_cast<int16_t>(shared ? F_RDLCK : F_WRLCK)};
  const int32_t error = fd < 0 || fcntl(fd, F_SETLK, &whole) != 0 ? errno : 0;
  if (error != 0 && fd >= 0) close(fd);
  const Local result(t, NewArray(t, Kind::kInt, 2));
  SetElement<int32_t>(t, result, 0, error != 0 ? 0 : fd);
  SetElement(t, result, 1, error);
  return *result;
}

}  // namespace

Ref NameOfUser(Thread& t, uint32_t id) {
  const Account user(t, getpwuid_r, id);
  return user.found != nullptr ? NewString(t, user.entry.pw_name) : Ref();
}

const NativeGroup kUserNatives([](Natives& natives) {
  natives.Of("sun/nio/fs/UnixNativeDispatcher")
      .Add("getpwuid",
           [](Thread& t, int32_t id) {
             return NameOf(t, Account(t, getpwuid_r, id), &passwd::pw_name);
           })
      .Add("getgrgid",
           [](Thread& t, int32_t id) {
             return NameOf(t, Account(t, getgrgid_r, id), &group::gr_name);
           })
      .Add("getpwnam0",
           [](Thread& t, int64_t name) {
             const Account user(t, getpwnam_r, gc::At<char>(name));
             return user.found != nullptr ? static_cast<int32_t>(user.entry.pw_uid) : -1;
           })
      .Add("getgrnam0", [](Thread& t, int64_t name) {
        const Account group(t, getgrnam_r, gc::At<char>(name));
        return group.found != nullptr ? static_cast<int32_t>(group.entry.gr_gid) : -1;
      });
  natives.Of("com/sun/security/auth/module/UnixSystem").Add("getUnixInfo", kCalls<DescribeUser>);
  natives.Of("java/util/prefs/FileSystemPreferences")
      .Add("lockFile0", kCalls<LockFile>)
      .Add("unlockFile0", [](Thread&, int32_t fd) { return close(fd) == 0 ? 0 : errno; })
      .Add("chmod", [](Thread& t, Handle path, int32_t mode) {
        return chmod(ToUtf8(t, path).c_str(), mode) == 0 ? 0 : errno;
      });
});

}  // namespace kelpie::vm
